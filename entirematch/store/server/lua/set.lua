#!lua flags=allow-oom
redis.call('SET', key(given.name), given.value)
if given.seconds then
  redis.call('PEXPIRE', key(given.name), given.seconds * 1000)
end
