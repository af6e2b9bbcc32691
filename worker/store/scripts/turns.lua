-- Put in front of every script, after common.lua: whose chunk goes to the workers next.
--
-- A queue holds only about one message for each process, so the order is decided here, at the last
-- moment. The next chunk is of the owner who has used the least time, and of that owner's job that
-- has used the least. A newcomer starts level with those who wait, so that idle time earns no
-- credit. This is fair queueing by virtual start times, on two levels. A LINE is "QUEUE", whose
-- members are owners, or "QUEUE:OWNER", whose members are "SEQUENCE:ID" so that ties go by age.
--   turns:LINE   zset  the members that have a chunk to open, by their time used
--   used:LINE    hash  member -> time used, in ms; "" -> the most of any; "+" -> the latest start
--   out:QUEUE    hash  open chunk -> "MS CHARGED SO FAR:WHEN IT WAS LEASED, OR 0"

-- A chunk is charged when it opens, or one job would take all the free processes before its first
-- chunk had cost anything. The guess is the job's last chunk, and is corrected as the chunk runs.
local FIRST_GUESS_MS, LARGEST_GUESS_MS = 500, 2000
-- Each new job starts this far behind the one before, so that a stream of them starves no old one.
local NEW_JOB_MS = 10

local function member_of(job) return string.format('%015d:%s', job.sequence, job.id) end
local function id_in(member) return string.match(member, ':(.*)$') end
local function used(line, member) return tonumber(redis.call('HGET', key('used', line), member)) end

local function first_in(line)
  local first = redis.call('ZRANGE', key('turns', line), 0, 0, 'WITHSCORES')
  return first[1], tonumber(first[2])
end

local function set_used(line, member, ms)
  redis.call('HSET', key('used', line), member, whole(ms))
  redis.call('ZADD', key('turns', line), 'XX', whole(ms), member)
  if ms > (used(line, '') or 0) then redis.call('HSET', key('used', line), '', whole(ms)) end
end

local function add_used(line, member, ms) set_used(line, member, (used(line, member) or 0) + ms) end

-- Where a newcomer starts: just before the first who waits or, if none does, level with all.
local function level_of(line)
  local _, least = first_in(line)
  return least and least - 1 or used(line, '') or 0
end

local function join(line, member, start)
  if has_member(key('turns', line), member) then return end
  redis.call('ZADD', key('turns', line), 0, member)
  set_used(line, member, math.max(used(line, member) or start, start))
end

local function leave(queue, owner, member)
  redis.call('ZREM', key('turns', queue, owner), member)
  if redis.call('ZCARD', key('turns', queue, owner)) == 0 then
    redis.call('ZREM', key('turns', queue), owner)
  end
end

local function charge(job, queue, ms)
  add_used(queue, job.owner, ms)
  add_used(queue .. ':' .. job.owner, member_of(job), ms)
  -- Quick work takes processes from bulk work, so it also counts against the owner's studies.
  if queue == 'quick' and has_member(key('turns', 'bulk'), job.owner) then
    add_used('bulk', job.owner, ms)
  end
end

-- The queue of the job's next chunk, if that may open: a stage waits for the end of the one before.
local function queue_due(job)
  local index = tonumber(job.next)
  local first, _, queue = stage_of(job, index)
  local waits = index == first and redis.call('HLEN', key('job', job.id, 'open')) > 0
  return unfinished(job) and not waits and queue
end

local function is_offered(job)
  local queue = queue_due(job)
  return queue and has_member(key('turns', queue), job.owner)
    and has_member(key('turns', queue, job.owner), member_of(job))
end

-- Put the job in line, if it has a chunk to open.
local function offer(job)
  local queue = queue_due(job)
  if not queue or is_offered(job) then return end
  local line, member = queue .. ':' .. job.owner, member_of(job)
  local start = level_of(line)
  if not used(line, member) then
    start = math.max(start, (used(line, '+') or 0) + NEW_JOB_MS)
    redis.call('HSET', key('used', line), '+', whole(start))
  end
  join(line, member, start)
  join(queue, job.owner, level_of(queue))
  redis.call('HSET', key('job', job.id), 'offered', whole(now))
end

local function withdraw(job)
  for _, queue in ipairs(QUEUES) do
    leave(queue, job.owner, member_of(job))
    redis.call('HDEL', key('used', queue, job.owner), member_of(job))
  end
end

local function open_chunk(job, queue)
  local index, record = job.next, key('job', job.id)
  job.next = whole(index + 1)
  redis.call('HSET', record, 'changing', 1, 'next', job.next, 'offered', whole(now))
  redis.call('HSET', key('job', job.id, 'open'), index, 0)
  redis.call('HDEL', record, 'changing')
  enqueue(job.id, index, queue)
  local guess = math.min(tonumber(job.chunk_ms) or FIRST_GUESS_MS, LARGEST_GUESS_MS)
  redis.call('HSET', key('out', queue), job.id .. ':' .. index, guess .. ':0')
  charge(job, queue, guess)
end

local function total_of(name)
  local total = 0
  for _, slots in ipairs(redis.call('HVALS', key(name))) do total = total + slots end
  return total
end

-- Open chunks, in turn, until each process has one and each queue has one to spare.
local function dispatch()
  local bulk, quick = total_of('slots'), total_of('quick_slots')

  local function most_open(queue, owner)
    if queue == 'bulk' then return bulk + 1 end
    -- Workers take quick chunks first. While another owner has bulk work, it keeps half of them.
    local waiting = redis.call('ZRANGE', key('turns', 'bulk'), 0, 1)
    if bulk > 0 and (waiting[2] or (waiting[1] or owner) ~= owner) then
      return math.max(1, quick, math.floor((bulk + quick) / 2))
    end
    return bulk + quick + 1
  end

  for _, queue in ipairs(QUEUES) do
    local owner = first_in(queue)
    while owner and redis.call('HLEN', key('out', queue)) < most_open(queue, owner) do
      local member = first_in(queue .. ':' .. owner) or ':'
      local job = load(id_in(member))
      local due = job and not job.changing and queue_due(job) == queue
      if due then open_chunk(job, queue) end
      if not due or queue_due(job) ~= queue then leave(queue, owner, member) end
      owner = first_in(queue)
    end
  end
end

-- An open chunk's queue, its charge so far and the time of its lease. Releases that kept no turns
-- opened theirs without a charge.
local function turn_of(job, index)
  local _, _, queue = stage_of(job, tonumber(index))
  local turn = redis.call('HGET', key('out', queue), job.id .. ':' .. index) or '0:0'
  local charged, began = string.match(turn, '^(%d+):(%d+)$')
  return queue, tonumber(charged), tonumber(began)
end

local function begin_turn(job, index)
  local queue, charged, began = turn_of(job, index)
  -- What a lost attempt was charged stays charged.
  if began > 0 then charged = 0 end
  redis.call('HSET', key('out', queue), job.id .. ':' .. index, charged .. ':' .. whole(now))
end

-- A long chunk is charged as it runs, or its owner would go on getting more processes.
local function charge_running(job, index)
  local queue, charged, began = turn_of(job, index)
  if began == 0 or now - began <= charged then return end
  charge(job, queue, now - began - charged)
  local turn = whole(now - began) .. ':' .. whole(began)
  redis.call('HSET', key('out', queue), job.id .. ':' .. index, turn)
end

local function end_turn(job, index)
  local queue, charged, began = turn_of(job, index)
  local took = began > 0 and math.max(now - began, 1) or 0
  charge(job, queue, took - charged)
  redis.call('HDEL', key('out', queue), job.id .. ':' .. index)
  return took
end
