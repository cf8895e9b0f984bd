#!lua flags=no-writes
-- The record that has longest lacked its receipt, once whoever made it has had time to write one.
return redis.call('ZRANGE', key('unsealed'), '-inf', moment(now - given.patience), 'BYSCORE',
  'LIMIT', 0, 1)[1]
