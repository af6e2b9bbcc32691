-- Repeating a claim with the same token succeeds, since the first reply may have been lost.
local id, index, token, lease = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
local chunk = id .. ':' .. index
local holder = redis.call('HGET', key('holders'), chunk)
if holder and holder ~= token then return nil end
forget(chunk)
local job = load(id)
if not job or redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then return nil end

redis.call('HSET', key('holders'), chunk, token)
redis.call('ZADD', key('leases'), now + lease, chunk)
if not holder then
  count('chunks_started')
  begin_turn(job, index)
end
if job.status == 'queued' then
  set_status(job, 'running')
  redis.call('HSET', key('job', id), 'started', whole(now))
end
return {job.format, job.kind, job.pieces}
