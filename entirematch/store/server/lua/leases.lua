-- The queue, and the leases under which workers run jobs.
-- Each `-- name:` line starts a separate script. See common.lua.

-- name: next
#!lua flags=no-writes
-- The oldest job of the line that was served longest ago.
local chosen, earliest, seen = nil, nil, {}
for _, job in ipairs(startable()) do
  local line = line_of(job)
  if not seen[line] then
    seen[line] = true
    local served = tonumber(redis.call('HGET', key('turns'), line) or 0)
    if not chosen or served < earliest then
      chosen, earliest = job.id, served
    end
  end
end
return chosen

-- name: claim
#!lua flags=allow-oom
-- Starts a queued job under a lease. Returns its record, and how many jobs run beside it.
local job = record('job', given.id)
if job and job.status == 'queued' and (job.large == '0' or slots_for_large() > 0) then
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

-- name: renew
#!lua flags=allow-oom
-- Extends a lease and records the job's progress.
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

-- name: output
#!lua
-- Part of a result table. Only the holder of the lease may write, so a deleted job stays gone.
if not leased() then
  return nil
end
return put_table() and 1 or 0

-- name: succeed
#!lua flags=allow-oom
-- Stores the result and ends the job.
local job = leased()
if job then
  redis.call('HSET', key('job', job.id, 'documents'), 'result', ARGV[2])
  redis.call('HSET', key('job', job.id), 'progress', '{"stage":"done","fraction":1.0}')
  finish(job, 'succeeded')
  note_tables('job', job.id)
end
return succeeded_under_lease()

-- name: release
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

-- name: reap
#!lua flags=allow-oom
-- Jobs whose lease ran out. Returns the id and new status of each.
-- Leases also run out while Redis is away, loading or frozen. So a holder is only given up once
-- this run of Redis has seen its lease overdue, and it has let the grace pass as well.
local reaped = {}
for _, id in ipairs(redis.call('ZRANGE', key('running'), '-inf', moment(now), 'BYSCORE')) do
  local job = record('job', id)
  local run, seen = string.match(job.overdue or '', '(%x*) (.+)')
  if run ~= given.run then
    redis.call('HSET', key('job', id), 'overdue', given.run .. ' ' .. moment(now))
  elseif now - seen >= given.grace then
    table.insert(reaped, { id, crashed(job) })
  end
end
return reaped

-- name: unsent
#!lua flags=allow-oom
-- Any message starts whichever job's turn it is, so there must be as many as jobs that could start.
-- Returns jobs to send one for, oldest first.
local jobs, slots, unsent = {}, slots_for_large(), {}
for _, job in ipairs(startable()) do
  slots = slots - job.large
  if job.large == '0' or slots >= 0 then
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

-- name: idle
#!lua
-- Those of a worker's processes that hold no job and have just taken none, though one could start.
-- It has no flag, so a full Redis refuses it: no message can pass then, through no worker's fault.
local idle = {}
for _, pid in ipairs(given.pids) do
  local process = given.worker .. '/' .. pid
  if running_with('process', process) + redis.call('EXISTS', key('claimed', process)) == 0 then
    table.insert(idle, pid)
  end
end
return #idle > 0 and #startable(1) > 0 and idle or {}
