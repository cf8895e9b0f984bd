#!lua flags=no-writes
-- Newest first. Returns the total and the records.
local function select_ids()
  if not given.status then
    local last = given.offset + given.limit - 1
    return redis.call('ZCARD', given.index),
      redis.call('ZRANGE', given.index, given.offset, last, 'REV')
  end
  local total, ids = 0, {}
  for _, id in ipairs(redis.call('ZRANGE', given.index, 0, -1, 'REV')) do
    if redis.call('HGET', key(given.noun, id), 'status') == given.status then
      total = total + 1
      if total > given.offset and #ids < given.limit then
        table.insert(ids, id)
      end
    end
  end
  return total, ids
end

local total, ids = select_ids()
local records = {}
for _, id in ipairs(ids) do
  local fields, flat = visible(given.noun, id)
  if fields then
    table.insert(records, flat)
  else
    total = total - 1
  end
end
return { total, records }
