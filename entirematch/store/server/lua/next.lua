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
