-- Record how a webhook call went. `problem` is empty after a success, and `delay` after the last.
local id, problem, delay = unpack(ARGV)
local record = key('job', id)
if redis.call('HGET', record, 'webhook_status') ~= 'pending' then return end
local outcome = problem == '' and 'delivered' or delay == '' and 'failed' or 'retried'
count('webhook:' .. outcome)
redis.call('HINCRBY', record, 'webhook_attempts', 1)
redis.call('HSET', record, 'webhook_error', problem)
if outcome == 'retried' then
  redis.call('ZADD', key('calls'), now + delay, id)
else
  redis.call('HSET', record, 'webhook_status', outcome)
  redis.call('ZREM', key('calls'), id)
end
