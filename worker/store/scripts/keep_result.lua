-- Give a cancelled or failed job the result that was built from its parts, unless it has one.
local id, staged, pieces, size = unpack(ARGV)
local job, output = load(id), key('job', id, 'output', staged)
if job and not job.output and redis.call('LLEN', output) == tonumber(pieces) then
  adopt_output(job, staged, size)
  redis.call('PEXPIREAT', output, job.expires)
  drop_parts(job)
else
  redis.call('UNLINK', output)
end
