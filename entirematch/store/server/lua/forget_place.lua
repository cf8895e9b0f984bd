#!lua flags=allow-oom
local used, files = unpack(redis.call('HMGET', key('place'), 'used', 'files'))
local empty = tonumber(files or 0) == 0
  and redis.call('EXISTS', key('loose-files'), key('set-aside')) == 0
if empty and tonumber(used or 0) < now then
  redis.call('DEL', key('place'))
end
