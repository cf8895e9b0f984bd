#!lua flags=no-writes
-- Those of the files that no table has, and that are not loose.
local unknown = {}
for _, file in ipairs(given.files) do
  local id, name = string.match(file, '^(%x+)%.([%a-]+)%.')
  local held = redis.call('HGET', key('table', id, name), 'file') == file
  if not held and not redis.call('ZSCORE', key('loose-files'), file) then
    table.insert(unknown, file)
  end
end
return unknown
