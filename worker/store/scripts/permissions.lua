-- Put in front of every script. Redis does not undo the writes of a script that it stops, so each
-- one asks for every permission before its first write.

local K = 'rankspan:any'

-- Each call has just enough arguments to be well formed.
local function require_permissions(calls)
  local lacking, keyed, keyed_allowed = {}, 0, 0
  for _, call in ipairs(calls) do
    local allowed = redis.acl_check_cmd(unpack(call))
    if call[2] == K then
      keyed, keyed_allowed = keyed + 1, keyed_allowed + (allowed and 1 or 0)
    end
    if not allowed then
      local channel = call[2] == 'rankspan:ended' and ' on the channel rankspan:ended' or ''
      table.insert(lacking, call[1] .. channel)
    end
  end
  if #lacking == 0 then return end
  if keyed > 1 and keyed_allowed == 0 then lacking = {'the keys rankspan:*'} end
  error({err = 'LACKS ' .. table.concat(lacking, ', ') .. ';'})
end

require_permissions({
  {'TIME'}, {'DEL', K}, {'GET', K}, {'HDEL', K, 0}, {'HEXISTS', K, 0}, {'HGET', K, 0},
  {'HGETALL', K}, {'HINCRBY', K, 0, 0}, {'HINCRBYFLOAT', K, 0, 0}, {'HKEYS', K}, {'HLEN', K},
  {'HRANDFIELD', K}, {'HSET', K, 0, 0}, {'HVALS', K}, {'INCR', K}, {'LINDEX', K, 0}, {'LLEN', K},
  {'LPUSH', K, 0}, {'PERSIST', K}, {'PEXPIREAT', K, 0}, {'RPUSH', K, 0}, {'SET', K, 0},
  {'UNLINK', K}, {'ZADD', K, 0, 0}, {'ZCARD', K}, {'ZRANGE', K, 0, 0}, {'ZRANGEBYSCORE', K, 0, 0},
  {'ZREM', K, 0},
})

-- What the service needs besides. Without it no job is accepted, but accepted ones can still end.
local function require_service_permissions(replicas)
  require_permissions({
    {'INFO'}, {'PING'}, {'BRPOP', K, 0}, {'PUBLISH', 'rankspan:ended', 0},
    {'SUBSCRIBE', 'rankspan:ended'}, replicas > 0 and {'WAIT', 0, 0} or nil,
  })
end
