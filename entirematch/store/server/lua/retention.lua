#!lua flags=allow-oom
-- Notes the retention in force. Once there is none, every job loses its date. Returns how many.
local before = redis.call('SET', key('retention'), given.retention or 'none', 'GET')
local kept = 0
if given.retention or before == 'none' then
  return kept
end
for _, member in ipairs(all_records()) do
  local id = string.match(member, 'job:(%x+)')
  if id and redis.call('HDEL', key('job', id), 'expires', 'retention') > 0 then
    redis.call('ZADD', key('expiry'), 'XX', 'inf', member)
    kept = kept + 1
  end
end
return kept
