#!lua flags=allow-oom
if not record(given.noun, given.id) then
  erase[given.noun](given.id)
end
