-- Add a piece of a large output, to expire unless it is committed. Its room was kept at admission.
local id, name, piece, lifetime = unpack(ARGV)
redis.call('RPUSH', key('job', id, 'output', name), piece)
redis.call('PEXPIREAT', key('job', id, 'output', name), whole(now + lifetime))
