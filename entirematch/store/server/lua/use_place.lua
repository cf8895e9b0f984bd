#!lua flags=allow-oom
-- The first mark stands. Returns whether it is this one.
redis.call('HSETNX', key('place'), 'mark', given.mark)
if redis.call('HGET', key('place'), 'mark') == given.mark then
  if given.folder then
    redis.call('HSET', key('place'), 'folder', given.folder, 'used', moment(now + given.seconds))
  end
  return 1
end
