#!lua flags=allow-oom
-- Erases some of an owner's records. Returns how many: 0 once there are none left.
local erased = 0
for _, noun in ipairs({ 'job', 'dataset' }) do
  for _, id in ipairs(redis.call('ZRANGE', key('owner', given.owner, noun .. 's'), 0, 99)) do
    erase[noun](id)
    erased = erased + 1
  end
end
redis.call('HDEL', key('turns'), given.owner .. ':0', given.owner .. ':1')
return erased
