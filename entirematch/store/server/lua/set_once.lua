#!lua flags=allow-oom
-- Returns the value that stands.
if given.milliseconds then
  redis.call('SET', key(given.name), given.value, 'NX', 'PX', given.milliseconds)
else
  redis.call('SET', key(given.name), given.value, 'NX')
end
return redis.call('GET', key(given.name))
