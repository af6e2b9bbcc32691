-- Put in front of every other script. Keys, all under "rankspan:":
--   job:ID             hash    the record (see records.py)
--   job:ID:plan        string  the plan's JSON
--   job:ID:data        list    the data set, in pieces
--   job:ID:open        hash    chunk index -> failed attempts, for the chunks in flight
--   job:ID:parts       hash    what finished chunks left behind
--   job:ID:result      string  the result's JSON, if it is small
--   job:ID:output:NAME list    a large output, in pieces; the record names the one that is the result
--   jobs:OWNER:STATUS  zset    ids by order of submission; STATUS may be "all"
--   idempotency:...    string  "FINGERPRINT:ID"
--   queue:QUEUE        list    Celery's messages, newest first
--   waiting:QUEUE      zset    open chunks without a lease, "ID:INDEX", by time of publication
--   leases, holders    zset of chunks by expiry; hash of chunk -> token
--   workers            zset    workers by expiry
--   slots, quick_slots hashes  worker -> processes that take bulk work; that take only quick work
--   turns:..., used:..., out:QUEUE   whose chunk is next; see turns.lua
--   expiry             zset    "OWNER:ID" of ended jobs by expiry
--   promised           hash    id -> bytes that an unfinished job is forecast to add
--   calls              zset    ids of ended jobs by the time that their webhook is due
--   stats              hash    counters for /metrics, and the sum of `promised`
-- Every open chunk is in exactly one of waiting:QUEUE and leases. Times are Redis's, in ms.

local STATUSES = {'all', 'queued', 'running', 'succeeded', 'failed', 'cancelled'}
local QUEUES = {'quick', 'bulk'}

local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local function key(...) return 'rankspan:' .. table.concat({...}, ':') end
local function whole(number) return string.format('%.0f', number) end
local function count(name, by) redis.call('HINCRBY', key('stats'), name, by or 1) end

local function load(id)
  local fields = redis.call('HGETALL', key('job', id))
  if #fields == 0 then return nil end
  local job = {}
  for i = 1, #fields, 2 do job[fields[i]] = fields[i + 1] end
  return job
end

local function unfinished(job) return job.status == 'queued' or job.status == 'running' end

-- New jobs stop at 90% of maxmemory, counting what the accepted ones have still to write.
local function is_full(extra)
  local info = redis.call('INFO', 'memory')
  local most = tonumber(string.match(info, '\nmaxmemory:(%d+)'))
  local used = tonumber(string.match(info, '\nused_memory:(%d+)'))
  local promised = redis.call('HGET', key('stats'), 'promised_bytes') or 0
  return most > 0 and used + promised + extra > 0.9 * most
end

local function has_member(name, member)
  -- Changes nothing, and spares the ACL one more command.
  return redis.call('ZADD', name, 'XX', 'INCR', 0, member) ~= false
end

local function live_replicas()
  return select(2, string.gsub(redis.call('INFO', 'replication'), 'state=online', ''))
end

local function set_status(job, status)
  redis.call('ZREM', key('jobs', job.owner, job.status), job.id)
  redis.call('ZADD', key('jobs', job.owner, status), job.sequence, job.id)
  redis.call('HSET', key('job', job.id), 'status', status)
  job.status = status
end

-- The message follows version 2 of Celery's protocol. Written here, it shares the record's sync
-- to disk, and no process can die between the two.
local function enqueue(id, index, queue)
  local chunk, name = id .. ':' .. index, key('queue', queue)
  -- The reconciler reads the time of publication from this id.
  local task_id = chunk .. ':' .. whole(now)
  redis.call('ZADD', key('waiting', queue), now, chunk)
  redis.call('LPUSH', name, cjson.encode({
    body = string.format('[["%s", %s], {}, {}]', id, index),
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = {lang = 'py', task = 'rankspan.run_chunk', id = task_id},
    properties = {delivery_tag = task_id, delivery_info = {exchange = '', routing_key = name}},
  }))
end

local function forget(chunk)
  for _, queue in ipairs(QUEUES) do redis.call('ZREM', key('waiting', queue), chunk) end
  redis.call('ZREM', key('leases'), chunk)
  redis.call('HDEL', key('holders'), chunk)
end

local function stage_of(job, index)
  local first = 0
  for _, stage in ipairs(cjson.decode(job.stages)) do
    if index < stage[1] then return first, stage[1], stage[2] end
    first = stage[1]
  end
end
