-- A chunk's output is written once, by whoever gets here first: every attempt gives the same.
local id, index, part, content, merged_with, progress, work = unpack(ARGV)
if redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then return 'closed' end
local parts = key('job', id, 'parts')
if part ~= '' and (redis.call('HGET', parts, part) or '') ~= merged_with then
  return 'changed'
end

local job = load(id)
forget(id .. ':' .. index)
redis.call('HDEL', key('job', id, 'open'), index)
redis.call('HINCRBY', key('job', id), 'done', progress)
redis.call('HINCRBYFLOAT', key('job', id), 'work_done', work)
count('chunks_finished')
if part ~= '' then
  redis.call('HSET', parts, part, content)
  open_chunks(job)
  return 'written'
end
redis.call('SET', key('job', id, 'result'), content)
redis.call('UNLINK', parts)
finish(job, 'succeeded')
return 'written'
