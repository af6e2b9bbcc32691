-- Record a live worker, renew its leases, and return the tokens whose chunks nobody wants.
local worker, slots, lease = ARGV[1], ARGV[2], ARGV[3]
redis.call('ZADD', key('workers'), now + lease, worker)
redis.call('HSET', key('slots'), worker, slots)
local unwanted = {}
for i = 4, #ARGV, 2 do
  local chunk, token = ARGV[i], ARGV[i + 1]
  local id, index = string.match(chunk, '^(.*):(%d+)$')
  if redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then
    table.insert(unwanted, token)
  elseif redis.call('HGET', key('holders'), chunk) == token then
    redis.call('ZADD', key('leases'), now + lease, chunk)
  end
end
return unwanted
