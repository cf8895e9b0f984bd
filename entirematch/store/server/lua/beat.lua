#!lua flags=allow-oom
redis.call('ZADD', key('workers'), moment(now + given.seconds), given.worker)
redis.call('HSET', key('slots'), given.worker, given.slots)
redis.call('HSET', key('allowances'), given.worker, ARGV[2])
for _, gone in ipairs(redis.call('ZRANGE', key('workers'), '-inf', moment(now), 'BYSCORE')) do
  redis.call('ZREM', key('workers'), gone)
  redis.call('HDEL', key('slots'), gone)
  redis.call('HDEL', key('allowances'), gone)
end
