#!lua flags=allow-oom
-- Gives a record its receipt, if there is a file, unless it was deleted or changed hands meanwhile.
local fields = record(given.noun, given.id)
if fields and given.owner and fields.owner ~= given.owner then
  return 1
elseif fields and given.file and not put_table() then
  return nil
end
redis.call('ZREM', key('unsealed'), given.noun .. ':' .. given.id)
return 1
