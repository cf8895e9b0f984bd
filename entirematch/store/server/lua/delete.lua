#!lua flags=allow-oom
-- Returns the files that are now to be deleted.
if visible(given.noun, given.id, given.owner) then
  erase[given.noun](given.id)
  return loosened
end
