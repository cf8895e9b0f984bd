#!lua flags=allow-oom
-- Sets when a file falls due, unless a table has it.
local id, name = string.match(given.file, '^(%x+)%.([%a-]+)%.')
if redis.call('HGET', key('table', id, name), 'file') ~= given.file then
  redis.call('ZADD', key('loose-files'), moment(now + given.seconds), given.file)
end
