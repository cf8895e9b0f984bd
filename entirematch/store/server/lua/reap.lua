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
