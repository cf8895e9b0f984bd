#!lua flags=allow-oom
local job = leased()
if job then
  redis.call('HSET', key('job', job.id, 'documents'), 'result', ARGV[2])
  redis.call('HSET', key('job', job.id), 'progress', '{"stage":"done","fraction":1.0}')
  finish(job, 'succeeded')
  note_tables('job', job.id)
end
return succeeded_under_lease()
