#!lua flags=no-writes
return earlier('job') or over_quota() or { queue_is_full() and 'queue_full' or 'admitted' }
