#!lua flags=allow-oom
-- Any message starts whichever job's turn it is, so there must be as many as jobs that could start.
-- Returns jobs to send one for, oldest first.
local jobs, room, unsent = {}, room_for_large(), {}
for _, job in ipairs(startable()) do
  room = room - job.large
  if job.large == '0' or room >= 0 then
    table.insert(jobs, job)
  end
end
local missing = #jobs - redis.call('LLEN', given.queue)
for _, job in ipairs(jobs) do
  if #unsent < missing and now - job.sent >= given.patience then
    redis.call('HSET', key('job', job.id), 'sent', moment(now))
    table.insert(unsent, job.id)
  end
end
return unsent
