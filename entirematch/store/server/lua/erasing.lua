#!lua flags=allow-oom
-- `waiting` is the oldest deletion that no rewrite has begun on, `rewriting` the oldest that one has.
local state = key('erasing')
if given.step == 'refused' then
  redis.call('HSET', state, 'refused', 1)
elseif given.step == 'needless' then
  redis.call('DEL', state)
elseif given.step == 'begun' then
  local waiting = redis.call('HGET', state, 'waiting')
  redis.call('HSET', state, 'begun', moment(now))
  redis.call('HDEL', state, 'refused', 'waiting')
  if waiting then
    redis.call('HSETNX', state, 'rewriting', waiting)
  end
  -- Anything erased since the count was read needs another rewrite.
  if redis.call('GET', key('erasures')) == given.erasures then
    redis.call('SET', key('erasures'), 0)
  else
    redis.call('HSET', state, 'waiting', moment(now))
  end
elseif redis.call('HGET', state, 'begun') == given.begun then
  redis.call('HDEL', state, 'begun', 'rewriting')
end
