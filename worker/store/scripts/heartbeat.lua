-- Record a live worker, renew its leases, and return the tokens whose chunks nobody wants.
local worker, slots, quick_slots, lease = ARGV[1], ARGV[2], ARGV[3], ARGV[4]
redis.call('ZADD', key('workers'), now + lease, worker)
redis.call('HSET', key('slots'), worker, slots)
redis.call('HSET', key('quick_slots'), worker, quick_slots)
local unwanted = {}
for i = 5, #ARGV, 2 do
  local chunk, token = ARGV[i], ARGV[i + 1]
  local id, index = string.match(chunk, '^(.*):(%d+)$')
  if redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then
    table.insert(unwanted, token)
  elseif redis.call('HGET', key('holders'), chunk) == token then
    redis.call('ZADD', key('leases'), now + lease, chunk)
    charge_running(load(id), index)
  end
end
dispatch()
return unwanted
