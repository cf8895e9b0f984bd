#!lua flags=allow-oom
-- Ends a lease that gave no result. Returns the status that follows.
local job = leased()
if not job then
  return nil
elseif given.how == 'crashed' then
  return crashed(job)
elseif given.how == 'failed' then
  finish(job, 'failed', given.failure)
  return 'failed'
end
redis.call('HSET', key('job', job.id), 'attempts', job.attempts - 1)
requeue(job)
return 'queued'
