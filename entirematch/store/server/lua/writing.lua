#!lua flags=allow-oom
-- A file is still being written, so neither it nor the rest of its upload is to be erased yet.
local deadline = moment(now + given.patience)
if still_loose(given.file) then
  redis.call('ZADD', key('loose-files'), deadline, given.file)
end
if given.noun then
  redis.call('ZADD', key('expiry'), 'XX', 'GT', deadline, given.noun .. ':' .. given.id)
end
