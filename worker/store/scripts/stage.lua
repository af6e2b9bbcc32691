-- Add a piece of a job's data, to expire unless the job is created. Returns whether it fitted.
local name, piece, lifetime = key('job', ARGV[1], 'data'), ARGV[2], ARGV[3]
require_service_permissions(0)
if is_full(#piece) then
  redis.call('UNLINK', name)
  return 0
end
redis.call('RPUSH', name, piece)
redis.call('PEXPIREAT', name, whole(now + lifetime))
return 1
