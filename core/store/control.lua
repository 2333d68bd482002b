#!lua flags=allow-oom
-- Every change to the control keys. ARGV[1] names the operation.
--
-- Jobs run one at a time, in the order of the stream, because each builds on the state that the
-- last one left. The worker that holds the lease owns the first job. The lease holds the token of
-- that attempt, and everything that the worker does is refused once the token is gone.
--
-- These small writes are allowed when memory is full: a job must still be able to fail and sweep.

local state, queue, jobs, history, lease, bundles, expiry, drafts, changes = unpack(KEYS)

local JOBS_KEPT = 100
local GRACE_SECONDS = 3 -- for queries that are still reading a retired index

local function now()
  local time = redis.call('TIME')
  return time[1] + time[2] / 1e6
end

local function load(id)
  local text = redis.call('HGET', jobs, id)
  return text and cjson.decode(text)
end

local function save(job)
  local text = cjson.encode(job)
  redis.call('HSET', jobs, job.id, text)
  return text
end

local function job_at(entries)
  return entries[1] and load(entries[1][2][2])
end

local function first_job()
  return job_at(redis.call('XRANGE', queue, '-', '+', 'COUNT', 1))
end

local function holds(token)
  return redis.call('GET', lease) == token
end

local function expire(ids, delay)
  for _, id in ipairs(ids) do
    redis.call('ZADD', expiry, now() + delay, id)
  end
end

-- Ends the running attempt, if there is one. What it wrote is garbage.
local function end_attempt()
  expire(redis.call('SMEMBERS', drafts), 0)
  redis.call('DEL', drafts, lease)
end

local function conclude(job, outcome)
  if job.state == 'running' then end_attempt() end
  job.state, job.phase = outcome, 'done'
  expire(cjson.decode(job.uploads), 0)
  redis.call('XDEL', queue, job.entry)
  redis.call('LPUSH', history, job.id)
  if redis.call('LLEN', history) > JOBS_KEPT then
    redis.call('HDEL', jobs, redis.call('RPOP', history))
  end
  return save(job)
end

local operations = {}

-- A request that equals the last one waiting joins it. Returns nothing if an upload was swept.
function operations.submit(id, request, uploads)
  local repeated = redis.call('HGET', jobs, id)
  if repeated then return repeated end
  local last = job_at(redis.call('XREVRANGE', queue, '+', '-', 'COUNT', 1))
  if last and last.state == 'queued' and last.request == request then return save(last) end
  for _, upload in ipairs(cjson.decode(uploads)) do
    if tonumber(redis.call('ZSCORE', expiry, upload) or 0) <= now() then return false end
  end
  for _, upload in ipairs(cjson.decode(uploads)) do
    redis.call('ZREM', expiry, upload)
  end
  return save({
    id = id, request = request, uploads = uploads, state = 'queued', phase = 'queued',
    progress = 0, attempts = 0, created_at = now(),
    entry = redis.call('XADD', queue, '*', 'job', id),
  })
end

function operations.claim(token, lease_ms)
  local job = first_job()
  if not job or redis.call('EXISTS', lease) == 1 then return false end
  end_attempt()
  redis.call('SET', lease, token, 'PX', lease_ms)
  job.state, job.phase, job.progress, job.attempts = 'running', 'read', 0, job.attempts + 1
  return save(job)
end

function operations.heartbeat(token, lease_ms, phase, progress)
  if not holds(token) then return false end
  redis.call('PEXPIRE', lease, lease_ms)
  local job = first_job()
  job.phase, job.progress = phase, tonumber(progress)
  save(job)
  return 1
end

-- Hands the job back, as a worker does that is told to stop. The attempt does not count.
function operations.release(token)
  if not holds(token) then return false end
  end_attempt()
  local job = first_job()
  job.state, job.phase, job.progress, job.attempts = 'queued', 'queued', 0, job.attempts - 1
  save(job)
  return 1
end

-- Ends the job and, where a new state is given, switches to it in the same step.
function operations.finish(token, result, outcome, version, document, held)
  if not holds(token) then return false end
  local job = first_job()
  job.outcome = outcome
  if result == 'succeeded' then job.progress = 1 end
  conclude(job, result)
  if version then
    expire(cjson.decode(redis.call('HGET', state, 'held') or '[]'), GRACE_SECONDS)
    for _, id in ipairs(cjson.decode(held)) do
      redis.call('ZREM', expiry, id)
    end
    redis.call('HSET', state, 'version', version, 'document', document, 'held', held)
  end
  return 1
end

-- Returns whether the job was still under way, and the job.
function operations.cancel(id)
  local job = load(id)
  if not job then return false end
  if job.state ~= 'queued' and job.state ~= 'running' then return {0, cjson.encode(job)} end
  return {1, conclude(job, 'cancelled')}
end

-- A bundle is recorded before any of its keys is written, so that it can always be swept.
function operations.draft(token, id, keys)
  if not holds(token) then return false end
  redis.call('HSET', bundles, id, keys)
  redis.call('SADD', drafts, id)
  return 1
end

-- Records an upload in progress, which is garbage if it then stands still for `seconds`.
function operations.receive(id, keys, seconds, is_first)
  if is_first ~= '1' and tonumber(redis.call('ZSCORE', expiry, id) or 0) <= now() then
    return false
  end
  redis.call('HSET', bundles, id, keys)
  expire({id}, tonumber(seconds))
  return 1
end

-- Marks a bundle as garbage, unless the state holds it.
function operations.discard(id, keys)
  for _, held in ipairs(cjson.decode(redis.call('HGET', state, 'held') or '[]')) do
    if held == id then return false end
  end
  redis.call('HSET', bundles, id, keys)
  expire({id}, 0)
  return 1
end

-- Bundles to delete, each with its number of keys.
function operations.garbage()
  local found = {}
  local ids = redis.call('ZRANGE', expiry, '-inf', now(), 'BYSCORE', 'LIMIT', 0, 100)
  for _, id in ipairs(ids) do
    table.insert(found, {id, tonumber(redis.call('HGET', bundles, id) or 0)})
  end
  return found
end

function operations.forget(id)
  redis.call('HDEL', bundles, id)
  redis.call('ZREM', expiry, id)
  return 1
end

return operations[ARGV[1]](unpack(ARGV, 2))
