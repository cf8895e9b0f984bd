-- Tables and the files that hold them. A file is loose while no table has it.
-- Each `-- name:` line starts a separate script. See common.lua.

-- name: upload
#!lua
-- Part of a table whose record does not exist yet. If none follows, expiry erases it.
redis.call('ZADD', key('expiry'), 'GT', moment(now + given.patience), given.noun .. ':' .. given.id)
return put_table()

-- name: writing
#!lua flags=allow-oom
-- A file is still being written, so neither it nor the rest of its upload is to be erased yet.
local deadline = moment(now + given.patience)
if still_loose(given.file) then
  redis.call('ZADD', key('loose-files'), deadline, given.file)
end
if given.noun then
  redis.call('ZADD', key('expiry'), 'XX', 'GT', deadline, given.noun .. ':' .. given.id)
end

-- name: abandon
#!lua flags=allow-oom
-- Erases the tables of an upload that never became a record.
if not record(given.noun, given.id) then
  erase[given.noun](given.id)
end

-- name: loosen
#!lua flags=allow-oom
-- Sets when a file falls due, unless a table has it.
local id, name = string.match(given.file, '^(%x+)%.([%a-]+)%.')
if redis.call('HGET', key('table', id, name), 'file') ~= given.file then
  redis.call('ZADD', key('loose-files'), moment(now + given.seconds), given.file)
end

-- name: due_files
#!lua flags=no-writes
-- Returns the loose files that are now to be deleted.
return redis.call('ZRANGE', key('loose-files'), '-inf', moment(now), 'BYSCORE', 'LIMIT', 0, given.limit)

-- name: move
#!lua flags=allow-oom
-- A table's chunks give way to a file of the same bytes, unless it was deleted or moved meanwhile.
local entry = given.id .. ':' .. given.name
local owner = redis.call('HGET', key('tables-in-redis'), entry)
given.checksums = redis.call('HGET', key('table', given.id, given.name), 'checksums')
if owner and put_table() then
  weigh(owner, given.id)
  want_seal(given.id)
end
return 1

-- name: replace
#!lua
-- Part of a table that takes the place of a damaged one, unless all who had it are gone.
local held = redis.call('EXISTS', key('job', given.id), key('holders', given.id)) > 0
return not held or put_table()

-- name: add_checksums
#!lua flags=allow-oom
-- Gives checksums to a table from before format 3.
local stored = key('table', given.id, given.name)
if redis.call('EXISTS', stored) == 1 then
  redis.call('HSETNX', stored, 'checksums', given.checksums)
end

-- name: use_prefix
#!lua flags=allow-oom
-- Records the store's prefix, unless it has one. Returns whether it is this one.
redis.call('HSETNX', key('place'), 'mark', given.mark)
if redis.call('HGET', key('place'), 'mark') == given.mark then
  if given.folder then
    redis.call('HSET', key('place'), 'folder', given.folder, 'used', moment(now + given.seconds))
  end
  return 1
end

-- name: forget_prefix
#!lua flags=allow-oom
-- Forgets where the files are, if there are none and no running role uses that storage.
local used, files = unpack(redis.call('HMGET', key('place'), 'used', 'files'))
local empty = tonumber(files or 0) == 0
  and redis.call('EXISTS', key('loose-files'), key('set-aside')) == 0
if empty and tonumber(used or 0) < now then
  redis.call('DEL', key('place'))
end
