#!lua flags=allow-oom
local due = redis.call('ZRANGE', key('expiry'), '-inf', moment(now), 'BYSCORE', 'LIMIT', 0, 200)
for _, member in ipairs(due) do
  local noun, id = string.match(member, '(%a+):(%x+)')
  erase[noun](id)
end
return #due
