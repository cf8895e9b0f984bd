#!lua flags=no-writes
local denied = {}
for _, command in ipairs(given.commands) do
  if not redis.acl_check_cmd(unpack(command)) then
    table.insert(denied, command[1])
  end
end
return denied
