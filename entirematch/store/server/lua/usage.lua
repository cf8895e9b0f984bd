#!lua flags=no-writes
local usage = {}
for _, owner in ipairs(redis.call('HKEYS', key('usage', 'memory'))) do
  table.insert(usage, {
    owner,
    redis.call('ZCARD', key('owner', owner, 'jobs')),
    redis.call('SCARD', key('owner', owner, 'queued')),
    redis.call('ZCARD', key('owner', owner, 'datasets')),
    used(owner, 'memory'),
    used(owner, 'files'),
  })
end
return usage
