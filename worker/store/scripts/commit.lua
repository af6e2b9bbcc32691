-- A chunk's output is written once, by whoever gets here first: every attempt gives the same.
-- A small one is `content`. A large one was staged under the name `staged`, in `pieces` pieces.
local id, index, part, merged_with, progress, work, answer = unpack(ARGV)
local content, staged, pieces, size = unpack(ARGV, 8)
local record, parts = key('job', id), key('job', id, 'parts')
local output = key('job', id, 'output', staged)
local job = load(id)

local function refuse(verdict)
  if not job or job.output ~= staged then redis.call('UNLINK', output) end
  return verdict
end

if redis.call('HEXISTS', key('job', id, 'open'), index) == 0 then return refuse('closed') end
if job.changing then
  restart(job)
  dispatch()
  return refuse('closed')
end
-- Staged pieces expire, and a failover can lose them.
if redis.call('LLEN', output) ~= tonumber(pieces) then return refuse('again') end
if part ~= '' and redis.sha1hex(redis.call('HGET', parts, part) or '') ~= merged_with then
  return refuse('again')
end

-- The mark stays only if the rest of this script is lost; see `restart`.
redis.call('HSET', record, 'changing', 1)
forget(id .. ':' .. index)
redis.call('HDEL', key('job', id, 'open'), index)
redis.call('HSET', record, 'chunk_ms', whole(math.max(end_turn(job, index), 1)))
redis.call('HINCRBY', record, 'done', progress)
redis.call('HINCRBYFLOAT', record, 'work_done', work)
count('chunks_finished')
if part ~= '' then
  local all = {content}
  for position = 0, pieces - 1 do table.insert(all, redis.call('LINDEX', output, position)) end
  redis.call('UNLINK', output)
  redis.call('HSET', parts, part, table.concat(all))
  offer(job)
else
  if staged == '' then
    redis.call('SET', key('job', id, 'result'), content)
  else
    adopt_output(job, staged, size)
  end
  if answer ~= '' then redis.call('HSET', record, 'answer', answer) end
  drop_parts(job)
  finish(job, 'succeeded')
end
redis.call('HDEL', record, 'changing')
dispatch()
return 'written'
