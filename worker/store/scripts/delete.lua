local job = load(ARGV[1])
if job then
  close_chunks(job)
  unlist(job.owner, job.id)
  redis.call('UNLINK', unpack(job_keys(job)))
  settle(job.id)
  dispatch()
end
