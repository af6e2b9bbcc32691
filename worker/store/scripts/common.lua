-- Put in front of every other script. Keys, all under "rankspan:":
--   job:ID             hash    the record (see records.py)
--   job:ID:plan        string  the plan's JSON
--   job:ID:data        list    the data set, in pieces
--   job:ID:open        hash    chunk index -> failed attempts, for the chunks in flight
--   job:ID:parts       hash    what finished chunks left behind
--   job:ID:result      string  the result's JSON
--   jobs:OWNER:STATUS  zset    ids by order of submission; STATUS may be "all"
--   idempotency:...    string  "FINGERPRINT:ID"
--   queue:QUEUE        list    Celery's messages, newest first
--   waiting:QUEUE      zset    open chunks without a lease, "ID:INDEX", by time of publication
--   leases, holders    zset of chunks by expiry; hash of chunk -> token
--   workers, slots     zset of workers by expiry; hash of worker -> bulk slots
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

-- Open chunks until there is one for each live slot and one to spare. Every job gets the same
-- window in a first-in, first-out queue, which is what shares the workers fairly.
local function open_chunks(job)
  local index = tonumber(job.next)
  local first, last, queue = stage_of(job, index)
  local open = redis.call('HLEN', key('job', job.id, 'open'))
  if not first or (index == first and open > 0) then return end
  local window = 1
  for _, slots in ipairs(redis.call('HVALS', key('slots'))) do window = window + slots end
  while index < last and open < window do
    redis.call('HSET', key('job', job.id, 'open'), whole(index), 0)
    enqueue(job.id, whole(index), queue)
    index, open = index + 1, open + 1
  end
  redis.call('HSET', key('job', job.id), 'next', whole(index))
end

local function job_keys(job)
  local keys = {key('job', job.id), job.idempotency}
  for _, part in ipairs({'plan', 'data', 'parts', 'result'}) do
    table.insert(keys, key('job', job.id, part))
  end
  return keys
end

local function close_chunks(job)
  for _, index in ipairs(redis.call('HKEYS', key('job', job.id, 'open'))) do
    forget(job.id .. ':' .. index)
  end
  redis.call('DEL', key('job', job.id, 'open'))
  -- Without the channel, waiting requests poll.
  redis.pcall('PUBLISH', key('ended'), job.id)
end

-- For a job that has ended or is gone: free the room kept for it, and make its webhook due.
local function settle(id)
  local promised = redis.call('HGET', key('promised'), id)
  if not promised then return end
  redis.call('HDEL', key('promised'), id)
  count('promised_bytes', whole(0 - promised))
  if redis.call('HGET', key('job', id), 'webhook_status') == 'pending' then
    redis.call('ZADD', key('calls'), now, id)
  end
end

local function finish(job, status, code, message)
  local expires = whole(now + job.ttl)
  set_status(job, status)
  redis.call('HSET', key('job', job.id), 'finished', whole(now), 'expires', expires)
  if code then
    redis.call('HSET', key('job', job.id), 'error_code', code, 'error_message', message)
  end
  close_chunks(job)
  for _, name in ipairs(job_keys(job)) do redis.call('PEXPIREAT', name, expires) end
  redis.call('ZADD', key('expiry'), expires, job.owner .. ':' .. job.id)
  settle(job.id)

  local labels = job.kind .. ':' .. job.model
  local elapsed = math.max(now - job.created, 0)
  count('ended:' .. labels .. ':' .. status)
  count('milliseconds:' .. labels, elapsed)
  -- Bucket b holds the durations of up to 4^b ms.
  count('bucket:' .. labels .. ':' .. math.ceil(math.log(math.max(elapsed, 1)) / math.log(4)))
  if status == 'failed' then count('failure:' .. code) end
end

local function unlist(owner, id)
  for _, status in ipairs(STATUSES) do redis.call('ZREM', key('jobs', owner, status), id) end
  redis.call('ZREM', key('expiry'), owner .. ':' .. id)
end

-- Take a chunk from its holder. With a `code` the attempt counts against the job.
local function release(chunk, code, message, max_attempts)
  forget(chunk)
  local id, index = string.match(chunk, '^(.*):(%d+)$')
  local job = load(id)
  if not job or redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then return end
  if code ~= '' then
    count('retry:' .. code)
    local attempts = redis.call('HINCRBY', key('job', id, 'open'), index, 1)
    if attempts >= tonumber(max_attempts) then
      finish(job, 'failed', code, message .. ' Attempts made: ' .. attempts .. '.')
      return
    end
  end
  local _, _, queue = stage_of(job, tonumber(index))
  enqueue(id, index, queue)
end
