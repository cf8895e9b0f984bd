#!lua flags=allow-oom
-- The tables are already stored, so only the record is added here.
local id = given.id
local answer = earlier('job') or over_quota()
if answer then
  return answer
elseif queue_is_full() then
  return { 'queue_full' }
elseif given.dataset and not visible('dataset', given.dataset, given.owner) then
  return { 'no_dataset' }
elseif given.match and not visible('job', given.match, given.owner) then
  return { 'no_match' }
elseif not uploaded('job') then
  return { 'upload_lost' }
end

redis.call('ZREM', key('expiry'), 'job:' .. id)
create('job', { 'kind', 'large', 'retention', 'dataset', 'match' })
redis.call('HSET', key('job', id), 'attempts', 0)
redis.call('HSET', key('job', id, 'documents'), 'spec', ARGV[2], 'reading', ARGV[3])
redis.call('ZADD', given.match and key('job', given.match, 'effects')
  or key('owner', given.owner, 'jobs'), moment(now), id)
if given.dataset then
  redis.call('SADD', key('holders', given.dataset), id)
end
-- An analysis renews its match. The date never comes closer, since links were made against it.
local expires = given.match and redis.call('HGET', key('job', given.match), 'expires')
if expires and given.retention then
  keep_until('job', given.match, moment(math.max(expires, now + given.retention)))
  want_seal(given.match)
end
enqueue(record('job', id))
weigh(given.owner, id)
count(1, 'jobs_submitted', given.kind)
return { 'record', redis.call('HGETALL', key('job', id)) }
