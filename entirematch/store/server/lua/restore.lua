#!lua
-- Makes a record from a backup or a receipt, once its tables are stored.
-- A job that had not ended is queued.
local noun, id, fields = given.noun, given.id, given.record
if record(noun, id) then
  return 'restored'
elseif fields.match and not visible('job', fields.match) then
  erase.job(id)
  return 'expired'
elseif not uploaded(noun)
  or fields.dataset and redis.call('EXISTS', key('table', fields.dataset, 'raw')) == 0 then
  return 'upload_lost'
end

for name, value in pairs(fields) do
  redis.call('HSET', key(noun, id), name, value)
end
for name, value in pairs(given.documents) do
  redis.call('HSET', key(noun, id, 'documents'), name, value)
end
if fields.idempotency then
  redis.call('HSETNX', retries(noun, fields.owner), fields.idempotency, id)
end
redis.call('ZADD', fields.match and key('job', fields.match, 'effects')
  or key('owner', fields.owner, noun .. 's'), fields.created, id)
if noun == 'dataset' or fields.dataset then
  redis.call('SADD', key('holders', fields.dataset or id), id)
end
if noun == 'dataset' or fields.finished then
  keep_until(noun, id, not fields.match and fields.expires)
else
  redis.call('ZREM', key('expiry'), 'job:' .. id)
  redis.call('HINCRBY', key('job', id), 'attempts', fields.status == 'running' and -1 or 0)
  requeue(fields)
end
if fields.retention then
  redis.call('DEL', key('retention')) -- so that roles with none take its date off
end
note_tables(noun, id)
want_seal(id)
weigh_with_source(fields)
return 'restored'
