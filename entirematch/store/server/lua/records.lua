#!lua flags=no-writes
return all_records()
