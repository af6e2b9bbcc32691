local chunk, token, code, message, max_attempts = unpack(ARGV)
if redis.call('HGET', key('holders'), chunk) == token then
  release(chunk, code, message, max_attempts)
  dispatch()
end
