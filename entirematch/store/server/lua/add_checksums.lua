#!lua flags=allow-oom
local stored = key('table', given.id, given.name)
if redis.call('EXISTS', stored) == 1 then
  redis.call('HSETNX', stored, 'checksums', given.checksums)
end
