#!lua flags=allow-oom
-- Gives some of each owner's records to its heir. Returns how many: 0 once there are none left.
local function give(noun, id, heir)
  local fields = record(noun, id)
  local owner = fields.owner
  redis.call('HSET', key(noun, id), 'owner', heir)
  if fields.idempotency then
    redis.call('HDEL', retries(noun, owner), fields.idempotency)
    redis.call('HSETNX', retries(noun, heir), fields.idempotency, id)
  end
  if redis.call('SREM', key('owner', owner, 'queued'), id) == 1 then
    redis.call('SADD', key('owner', heir, 'queued'), id)
  end
  charge(owner, id, {})
  charge(owner, fields.dataset or id, {})
  weigh_with_source(record(noun, id))
  want_seal(id) -- the receipt names the owner
  for _, effects in ipairs(redis.call('ZRANGE', key(noun, id, 'effects'), 0, -1)) do
    give('job', effects, heir)
  end
  return fields.created
end

local moved = 0
for owner, heir in pairs(given.heirs) do
  for _, noun in ipairs({ 'dataset', 'job' }) do
    local index = key('owner', owner, noun .. 's')
    for _, id in ipairs(redis.call('ZRANGE', index, 0, 99)) do
      redis.call('ZADD', key('owner', heir, noun .. 's'), give(noun, id, heir), id)
      redis.call('ZREM', index, id)
      moved = moved + 1
    end
  end
end
return moved
