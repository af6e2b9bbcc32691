-- Give an ended job its result in pieces: one built from the parts of a cancelled or failed job,
-- or a large one that format 1 held whole.
local id, staged, pieces, size = unpack(ARGV)
local job, output = load(id), key('job', id, 'output', staged)
if job and not job.output and redis.call('LLEN', output) == tonumber(pieces) then
  adopt_output(job, staged, size)
  redis.call('PEXPIREAT', output, job.expires)
  redis.call('UNLINK', key('job', id, 'result'))
  drop_parts(job)
else
  redis.call('UNLINK', output)
end
