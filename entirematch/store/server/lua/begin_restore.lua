#!lua flags=allow-oom
local empty = redis.call('EXISTS', key('usage', 'memory')) == 0
if empty or redis.call('GET', key('restoring')) == given.backup then
  redis.call('SET', key('restoring'), given.backup)
  return 1
end
