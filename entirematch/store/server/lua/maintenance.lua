-- The sweep, metrics and the store's own state.
-- Each `-- name:` line starts a separate script. See common.lua.

-- name: set
#!lua flags=allow-oom
-- A SET that works when Redis is full.
redis.call('SET', key(given.name), given.value)
if given.seconds then
  redis.call('PEXPIRE', key(given.name), given.seconds * 1000)
end

-- name: set_once
#!lua flags=allow-oom
-- Returns the value that stands.
if given.milliseconds then
  redis.call('SET', key(given.name), given.value, 'NX', 'PX', given.milliseconds)
else
  redis.call('SET', key(given.name), given.value, 'NX')
end
return redis.call('GET', key(given.name))

-- name: denied
#!lua flags=no-writes
-- Returns those of the commands that this user may not run.
local denied = {}
for _, command in ipairs(given.commands) do
  if not redis.acl_check_cmd(unpack(command)) then
    table.insert(denied, command[1])
  end
end
return denied

-- name: upgrade
#!lua flags=allow-oom
-- Gives records of an earlier format what later ones have from the start.
for _, member in ipairs(given.records) do
  local noun, id = string.match(member, '(%a+):(%x+)')
  local fields = record(noun, id)
  if fields then
    weigh_with_source(fields)
    if not fields.tables then
      note_tables(noun, id)
    end
    if fields.match and fields.finished then
      keep_until(noun, id, nil)
    end
    want_seal(id)
  end
end

-- name: retention
#!lua flags=allow-oom
-- Notes the retention in force. Once there is none, every job loses its date. Returns how many.
local before = redis.call('SET', key('retention'), given.retention or 'none', 'GET')
local kept = 0
if given.retention or before == 'none' then
  return kept
end
for _, member in ipairs(all_records()) do
  local id = string.match(member, 'job:(%x+)')
  if id and redis.call('HDEL', key('job', id), 'expires', 'retention') > 0 then
    redis.call('ZADD', key('expiry'), 'XX', 'inf', member)
    kept = kept + 1
  end
end
return kept

-- name: expire
#!lua flags=allow-oom
-- Erases some of the records whose date has passed. Returns how many.
local due = redis.call('ZRANGE', key('expiry'), '-inf', moment(now), 'BYSCORE', 'LIMIT', 0, 200)
for _, member in ipairs(due) do
  local noun, id = string.match(member, '(%a+):(%x+)')
  erase[noun](id)
end
return #due

-- name: erasing
#!lua flags=allow-oom
-- `waiting` is the oldest deletion that no rewrite has begun on, `rewriting` the oldest that one has.
local state = key('erasing')
if given.step == 'refused' then
  redis.call('HSET', state, 'refused', 1)
elseif given.step == 'needless' then
  redis.call('DEL', state)
elseif given.step == 'begun' then
  local waiting = redis.call('HGET', state, 'waiting')
  redis.call('HSET', state, 'begun', moment(now))
  redis.call('HDEL', state, 'refused', 'waiting')
  if waiting then
    redis.call('HSETNX', state, 'rewriting', waiting)
  end
  -- Anything erased since the count was read needs another rewrite.
  if redis.call('GET', key('erasures')) == given.erasures then
    redis.call('SET', key('erasures'), 0)
  else
    redis.call('HSET', state, 'waiting', moment(now))
  end
elseif redis.call('HGET', state, 'begun') == given.begun then
  redis.call('HDEL', state, 'begun', 'rewriting')
end

-- name: backlog
#!lua flags=no-writes
-- The age of the oldest deletion still in Redis's file, and in table files; and any refusal.
local rewriting, waiting, refused = unpack(
  redis.call('HMGET', key('erasing'), 'rewriting', 'waiting', 'refused'))
local file = redis.call('ZRANGE', key('loose-files'), 0, 0, 'WITHSCORES')[2]
return {
  moment(now - (rewriting or waiting or now)),
  moment(math.max(0, now - (file or now))),
  refused and 1 or 0,
}

-- name: heartbeat
#!lua flags=allow-oom
-- Counts a worker as alive for some seconds more, and forgets those that are not.
redis.call('ZADD', key('workers'), moment(now + given.seconds), given.worker)
redis.call('HSET', key('slots'), given.worker, given.slots)
redis.call('HSET', key('allowances'), given.worker, ARGV[2])
for _, gone in ipairs(redis.call('ZRANGE', key('workers'), '-inf', moment(now), 'BYSCORE')) do
  redis.call('ZREM', key('workers'), gone)
  redis.call('HDEL', key('slots'), gone)
  redis.call('HDEL', key('allowances'), gone)
end

-- name: census
#!lua flags=no-writes
-- Returns the numbers of workers, of their processes, and of queued and running jobs.
local slots, workers = live_slots()
return { workers, slots, redis.call('ZCARD', key('queued')), redis.call('ZCARD', key('running')) }

-- name: request
#!lua flags=allow-oom
-- Counts an HTTP request and its duration.
count(1, 'http_requests', given.method, given.route, given.status)
observe(given.seconds, 'http_request_duration_seconds', given.route)

-- name: throttle
#!lua flags=allow-oom
-- Counts a request. Returns the milliseconds until the caller may ask again: 0 within the limit.
local window = key('rate', given.caller)
local requests = redis.call('INCR', window)
redis.call('PEXPIRE', window, 60000, 'NX')
return requests > given.limit and math.max(1, redis.call('PTTL', window)) or 0
