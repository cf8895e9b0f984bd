#!lua
-- Part of a table that takes the place of a damaged one, unless all who had it are gone.
local held = redis.call('EXISTS', key('job', given.id), key('holders', given.id)) > 0
return not held or put_table()
