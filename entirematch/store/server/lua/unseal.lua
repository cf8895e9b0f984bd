#!lua flags=allow-oom
want_seal(given.id)
