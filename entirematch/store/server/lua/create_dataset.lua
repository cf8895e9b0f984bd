#!lua flags=allow-oom
local id = given.id
local answer = earlier('dataset') or over_quota()
if answer then
  return answer
elseif not uploaded('dataset') then
  return { 'upload_lost' }
end
create('dataset', {})
keep_until('dataset', id, moment(now + given.retention))
redis.call('SADD', key('holders', id), id)
redis.call('ZADD', key('owner', given.owner, 'datasets'), moment(now), id)
weigh(given.owner, id)
return { 'record', redis.call('HGETALL', key('dataset', id)) }
