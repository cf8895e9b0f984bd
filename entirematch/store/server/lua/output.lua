#!lua
-- Part of a result table. Only the holder of the lease may write, so a deleted job stays gone.
if not leased() then
  return nil
end
return put_table() and 1 or 0
