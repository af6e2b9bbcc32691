-- Queue again whatever is unfinished and has neither a lease nor a message.
local max_attempts, grace, message = ARGV[1], tonumber(ARGV[2]), ARGV[3]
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
end
for _, entry in ipairs(due(key('expiry'), now)) do unlist(string.match(entry, '^(.*):(.*)$')) end

-- During an upgrade, a process of release 1.0.0 ends jobs without settling them.
for _, id in ipairs(redis.call('HRANDFIELD', key('promised'), 100)) do
  if not unfinished({status = redis.call('HGET', key('job', id), 'status')}) then settle(id) end
end
return chunks
