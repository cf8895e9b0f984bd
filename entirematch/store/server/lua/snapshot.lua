#!lua flags=no-writes
-- A record, its documents and the names of its tables, at one moment.
local fields, flat = visible(given.noun, given.id)
if not fields then
  return nil
end
local names = {}
for _, name in ipairs(given.names) do
  if redis.call('EXISTS', key('table', given.id, name)) == 1 then
    table.insert(names, name)
  end
end
return { flat, redis.call('HGETALL', key(given.noun, given.id, 'documents')), names }
