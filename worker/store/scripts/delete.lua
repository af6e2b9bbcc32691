local job = load(ARGV[1])
if job then
  close_chunks(job)
  unlist(job.owner, job.id)
  redis.call('UNLINK', unpack(job_keys(job)))
  redis.call('ZREM', key('calls'), job.id)
  settle(job.id)
  dispatch()
end
