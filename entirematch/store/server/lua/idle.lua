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
