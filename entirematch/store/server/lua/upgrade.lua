#!lua flags=allow-oom
-- Gives records of an earlier format what later ones have from the start.
for _, member in ipairs(given.records) do
  local noun, id = string.match(member, '(%a+):(%x+)')
  local fields = record(noun, id)
  if fields then
    weigh_with_source(fields)
    if not fields.tables then
      note_tables(noun, id)
    end
    if fields.match and fields.finished then
      keep_until(noun, id, nil)
    end
    want_seal(id)
  end
end
