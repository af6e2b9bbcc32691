local job, plan, data, fingerprint = cjson.decode(ARGV[1]), ARGV[2], ARGV[3], ARGV[4]
local most_unfinished, result_bytes, replicas = tonumber(ARGV[5]), ARGV[6], tonumber(ARGV[7])
require_service_permissions(replicas)
local data_key = key('job', job.id, 'data')

local function refuse(verdict, id)
  redis.call('UNLINK', data_key)
  return {verdict, id or ''}
end

local earlier = job.idempotency and redis.call('GET', job.idempotency)
if earlier then
  local seen, id = string.match(earlier, '^(.*):(.*)$')
  -- WAIT covers only what precedes this connection's last write, so a replay must make one.
  count('repeats')
  return refuse(seen == fingerprint and 'replayed' or 'key_reused', id)
end
local waiting = redis.call('ZCARD', key('jobs', job.owner, 'queued'))
  + redis.call('ZCARD', key('jobs', job.owner, 'running'))
if waiting >= most_unfinished then return refuse('too_many') end
if is_full(#plan + #data + result_bytes) then return refuse('full') end
if replicas > 0 and live_replicas() < replicas then return refuse('unreplicated') end
-- All pieces but the last were staged with an expiry, and may not have survived.
if redis.call('LLEN', data_key) + 1 ~= tonumber(job.pieces) then return refuse('interrupted') end

redis.call('RPUSH', data_key, data)
redis.call('PERSIST', data_key)
redis.call('SET', key('job', job.id, 'plan'), plan)
job.sequence = whole(redis.call('INCR', key('sequence')))
job.status, job.created, job.next, job.done, job.work_done = 'queued', whole(now), '0', '0', '0'
-- First, since the reconciler finds the unfinished jobs here.
redis.call('HSET', key('promised'), job.id, result_bytes)
count('promised_bytes', result_bytes)
local fields = {}
for field, value in pairs(job) do
  table.insert(fields, field)
  table.insert(fields, value)
end
redis.call('HSET', key('job', job.id), unpack(fields))
redis.call('ZADD', key('jobs', job.owner, 'all'), job.sequence, job.id)
redis.call('ZADD', key('jobs', job.owner, 'queued'), job.sequence, job.id)
if job.idempotency then redis.call('SET', job.idempotency, fingerprint .. ':' .. job.id) end
count('submitted:' .. job.kind .. ':' .. job.model)
offer(job)
dispatch()
return {'created', job.id, redis.call('HGETALL', key('job', job.id))}
