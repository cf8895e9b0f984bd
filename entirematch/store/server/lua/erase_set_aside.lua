#!lua flags=allow-oom
-- Returns the files that are now to be deleted.
erase_set_aside(given.id)
return loosened
