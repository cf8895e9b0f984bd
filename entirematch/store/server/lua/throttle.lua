#!lua flags=allow-oom
-- Counts a request. Returns the milliseconds until the caller may ask again: 0 within the limit.
local window = key('rate', given.caller)
local requests = redis.call('INCR', window)
redis.call('PEXPIRE', window, 60000, 'NX')
return requests > given.limit and math.max(1, redis.call('PTTL', window)) or 0
