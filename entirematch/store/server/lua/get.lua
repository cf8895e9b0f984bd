#!lua flags=no-writes
local _, flat = visible(given.noun, given.id, given.owner)
return flat
