-- Take webhook calls that are due. Each is due again after `lease`, in case its taker dies.
local most, lease = ARGV[1], ARGV[2]
local taken = {}
for _, id in ipairs(redis.call('ZRANGEBYSCORE', key('calls'), '-inf', now, 'LIMIT', 0, most)) do
  if redis.call('HGET', key('job', id), 'webhook_status') == 'pending' then
    redis.call('ZADD', key('calls'), now + lease, id)
    table.insert(taken, redis.call('HGETALL', key('job', id)))
  else
    redis.call('ZREM', key('calls'), id)
  end
end
return taken
