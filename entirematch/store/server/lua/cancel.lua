#!lua flags=allow-oom
local job = visible('job', given.id, given.owner)
if not job then
  return nil
end
if not job.finished then
  finish(job, 'cancelled')
end
return redis.call('HGETALL', key('job', job.id))
