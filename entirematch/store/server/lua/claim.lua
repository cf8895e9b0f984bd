#!lua flags=allow-oom
local job = record('job', given.id)
if job and job.status == 'queued' and (job.large == '0' or room_for_large() > 0) then
  dequeue(job)
  redis.call('ZADD', key('running'), moment(now + given.lease), job.id)
  redis.call('HSET', key('job', job.id), 'status', 'running', 'started', moment(now),
    'token', given.token, 'worker', given.worker, 'machine', given.machine,
    'attempts', job.attempts + 1, 'progress', '{"stage":"load","fraction":0.0}')
  redis.call('HSET', key('job', job.id), 'process', given.worker .. '/' .. given.pid)
  redis.call('SET', key('claimed', given.worker .. '/' .. given.pid), 1, 'EX', 2)
  redis.call('HSET', key('turns'), line_of(job), moment(now))
  observe(now - job.created, 'job_wait_seconds', job.kind)
end
job = leased()
return job and { redis.call('HGETALL', key('job', job.id)), neighbours(job) }
