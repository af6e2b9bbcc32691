-- Put in front of every script, after turns.lua: how attempts and jobs end.

local function job_keys(job)
  local keys = {key('job', job.id), job.idempotency}
  if job.output then table.insert(keys, key('job', job.id, 'output', job.output)) end
  for _, part in ipairs({'plan', 'data', 'parts', 'result'}) do
    table.insert(keys, key('job', job.id, part))
  end
  return keys
end

local function close_chunks(job)
  for _, index in ipairs(redis.call('HKEYS', key('job', job.id, 'open'))) do
    forget(job.id .. ':' .. index)
    end_turn(job, index)
  end
  redis.call('DEL', key('job', job.id, 'open'))
  withdraw(job)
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

-- Redis 7.0 can apply the first half of a script whose entry in the append-only file was torn. No
-- count or part of such a job can be trusted, and doing it all again gives the same numbers.
local function restart(job)
  close_chunks(job)
  redis.call('UNLINK', key('job', job.id, 'parts'), key('job', job.id, 'output', job.output or ''))
  redis.call('HSET', key('job', job.id), 'next', 0, 'done', 0, 'work_done', 0)
  redis.call('ZADD', key('jobs', job.owner, 'all'), job.sequence, job.id)
  set_status(job, job.status)
  redis.call('HDEL', key('job', job.id), 'changing', 'output')
  job.next, job.changing, job.output = '0', nil, nil
  count('jobs_restarted')
  offer(job)
end

-- Make a staged output the result of a job. Releases that read only format 1 would not find it.
local function adopt_output(job, name, size)
  local pieces = key('job', job.id, 'output', name)
  redis.call('PERSIST', pieces)
  redis.call('HSET', key('job', job.id), 'output', name, 'output_bytes', size,
    'format', math.max(job.format, 2))
  job.output = name
end

-- A study keeps its tallies, from which it can be extended.
local function drop_parts(job)
  if job.kind ~= 'simulation' then redis.call('UNLINK', key('job', job.id, 'parts')) end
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
