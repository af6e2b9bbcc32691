local replicas, room = tonumber(ARGV[1]), ARGV[2]
require_service_permissions(replicas)
local queues = {}
for _, queue in ipairs(QUEUES) do
  local oldest = redis.call('ZRANGE', key('waiting', queue), 0, 0, 'WITHSCORES')[2]
  local depth = redis.call('ZCARD', key('waiting', queue))
  local age = oldest and now - oldest or 0
  -- A job that awaits its turn has no message yet, and counts as one chunk.
  for _, owner in ipairs(redis.call('ZRANGE', key('turns', queue), 0, -1)) do
    local jobs = key('turns', queue, owner)
    depth = depth + redis.call('ZCARD', jobs)
    local next_job = redis.call('ZRANGE', jobs, 0, 0)[1]
    local since = next_job and redis.call('HGET', key('job', id_in(next_job)), 'offered')
    age = math.max(age, now - (since or now))
  end
  table.insert(queues, {queue, depth, age})
end
local persistence = redis.call('INFO', 'persistence')
local cannot_write = string.find(persistence, 'aof_last_write_status:err')
  or string.find(persistence, 'rdb_last_bgsave_status:err')
  or string.find(redis.call('INFO', 'replication'), 'role:slave')
return {
  is_full(room) and 1 or 0,
  tonumber(string.match(redis.call('INFO', 'memory'), '\nused_memory:(%d+)')),
  cannot_write and 1 or 0,
  live_replicas(),
  redis.call('ZCARD', key('calls')),
  redis.call('ZRANGEBYSCORE', key('workers'), whole(now), '+inf'),
  redis.call('ZCARD', key('leases')),
  queues,
  redis.call('HGETALL', key('stats')),
}
