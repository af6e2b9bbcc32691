-- Queue again whatever is unfinished and has neither a lease nor a message.
local max_attempts, grace, message = ARGV[1], tonumber(ARGV[2]), ARGV[3]
local newest_format = tonumber(ARGV[4])
local chunks = {}

local function due(name, by)
  return redis.call('ZRANGEBYSCORE', name, '-inf', whole(by), 'LIMIT', 0, 200)
end

for _, chunk in ipairs(due(key('leases'), now)) do
  release(chunk, 'worker_lost', message, max_attempts)
  table.insert(chunks, chunk)
end

-- A queue is first in, first out, so a chunk that was published before the queue's oldest message
-- has none. This finds lost messages without flooding a long queue with copies.
for _, queue in ipairs(QUEUES) do
  local oldest = redis.call('LINDEX', key('queue', queue), -1)
  local published = oldest and string.match(oldest, '"id": ?"%x+:%d+:(%d+)"')
  local cutoff = math.min(tonumber(published) or now, now) - grace
  for _, chunk in ipairs(due(key('waiting', queue), cutoff)) do
    local id, index = string.match(chunk, '^(.*):(%d+)$')
    count('messages_replaced')
    enqueue(id, index, queue)
    table.insert(chunks, chunk)
  end
end

for _, worker in ipairs(due(key('workers'), now)) do
  redis.call('ZREM', key('workers'), worker)
  redis.call('HDEL', key('slots'), worker)
  redis.call('HDEL', key('quick_slots'), worker)
end
for _, entry in ipairs(due(key('expiry'), now)) do unlist(string.match(entry, '^(.*):(.*)$')) end

-- Mend what a torn write has left of an unfinished job.
local function mend(job)
  local open = redis.call('HKEYS', key('job', job.id, 'open'))
  if job.changing or (#open == 0 and not is_offered(job)) then return restart(job) end
  for _, index in ipairs(open) do
    local chunk, _, _, queue = job.id .. ':' .. index, stage_of(job, tonumber(index))
    if not (has_member(key('leases'), chunk) or has_member(key('waiting', queue), chunk)) then
      release(chunk, '')
      table.insert(chunks, chunk)
    end
  end
end

-- During an upgrade, a process of an earlier release ends jobs without settling them, and chunks
-- without ending their turns.
for _, id in ipairs(redis.call('HRANDFIELD', key('promised'), 25)) do
  local job = load(id)
  if not (job and unfinished(job)) then
    settle(id)
  elseif tonumber(job.format) <= newest_format then
    mend(job)
  end
end
for _, queue in ipairs(QUEUES) do
  for _, chunk in ipairs(redis.call('HKEYS', key('out', queue))) do
    local id, index = string.match(chunk, '^(.*):(%d+)$')
    if redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then
      redis.call('HDEL', key('out', queue), chunk)
    end
  end
end
dispatch()
return chunks
