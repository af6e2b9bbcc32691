local id, status, code, message = unpack(ARGV)
local job = load(id)
if job and unfinished(job) then
  finish(job, status, code, message)
  dispatch()
end
