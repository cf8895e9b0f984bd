#!lua flags=allow-oom
local job = leased()
if not job then
  -- A holder that has just stored its result has lost nothing.
  return succeeded_under_lease() and { 1, 1 }
end
redis.call('ZADD', key('running'), moment(now + given.lease), job.id)
redis.call('HDEL', key('job', job.id), 'overdue')
if given.progress then
  redis.call('HSET', key('job', job.id), 'progress', given.progress)
end
return neighbours(job)
