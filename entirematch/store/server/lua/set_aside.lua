#!lua flags=allow-oom
-- Notes the files of one id as set aside. A snapshot that was taken during their upload has them
-- as loose, or as tables that wait for a record, and either would be erased in time.
for _, file in ipairs(given.files) do
  local stored = key('table', given.id, string.match(file, '^%x+%.([%a-]+)%.'))
  if redis.call('HGET', stored, 'file') == file then
    redis.call('UNLINK', stored)
    redis.call('HINCRBY', key('place'), 'files', -1)
  end
  redis.call('ZREM', key('loose-files'), file)
end
redis.call('HSET', key('set-aside'), given.id, ARGV[2])
