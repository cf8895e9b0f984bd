#!lua
-- Puts back a record's damaged documents, once its tables are whole.
local fields = record(given.noun, given.id)
if fields then
  for name, value in pairs(given.documents) do
    redis.call('HSET', key(given.noun, given.id, 'documents'), name, value)
  end
  weigh_with_source(fields)
  want_seal(given.id)
end
