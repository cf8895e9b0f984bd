#!lua flags=allow-oom
-- A table's chunks give way to a file of the same bytes, unless it was deleted or moved meanwhile.
local entry = given.id .. ':' .. given.name
local owner = redis.call('HGET', key('tables-in-redis'), entry)
given.checksums = redis.call('HGET', key('table', given.id, given.name), 'checksums')
if owner and put_table() then
  weigh(owner, given.id)
  want_seal(given.id)
end
return 1
