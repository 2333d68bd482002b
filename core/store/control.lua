-- Every change to the control keys. The arguments are the caller's clock, the term of the primary
-- (empty without Sentinels), the name of an operation, and its own.
--
-- Jobs run one at a time, in the order of the stream, because each builds on the state that the
-- last one left. The worker that holds the lease owns the first job. The lease holds the token of
-- that attempt, and everything that the worker does is refused once the token is gone. No key has
-- a time to live, not even the lease, since a `volatile` policy would evict it.
--
-- A lease or an upload holds for one term: a new primary may lack some of what was written for it.

local state, queue, jobs, history, lease, bundles, expiry, drafts, changes, keyword_changes, workers,
  uploads = unpack(KEYS)
local clock, term, operation = unpack(ARGV, 1, 3)

local JOBS_KEPT = 100
local GRACE_SECONDS = 3 -- for queries that are still reading a retired index; see `keep`

local RETRY_SECONDS = 60 -- after an automatic rebuild that did not succeed
local REST_PER_SECOND = 9 -- after a build, so that rebuilds take a tenth of the time
local AUTOMATIC = '{"is_automatic":true}'
local RELABELLING = '{"is_automatic":true,"options":{}}'

-- Some hosted servers refuse TIME in a script.
local function now()
  local time = redis.pcall('TIME')
  return time.err and tonumber(clock) or time[1] + time[2] / 1e6
end

local function counter(name)
  return tonumber(redis.call('HGET', state, name) or 0)
end

-- Numbers order changes and jobs. They follow the clock, so none is used again after a failover.
local function next_number()
  local number = string.format('%.0f', math.max(counter('number') + 1, now() * 1000))
  redis.call('HSET', state, 'number', number)
  return number
end

local function pending()
  return counter('edits') - counter('folded_edits')
end

local function has_backlog()
  return pending() > 0 or counter('keyword_edits') > counter('folded_keyword_edits')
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

-- An entry whose record is lost is dropped, or it would block the queue for good.
local function first_job()
  while true do
    local entries = redis.call('XRANGE', queue, '-', '+', 'COUNT', 1)
    local job = job_at(entries)
    if job or not entries[1] then return job end
    redis.call('XDEL', queue, entries[1][1])
    redis.call('DEL', lease)
  end
end

local function is_lease_of_this_term()
  return (redis.call('HGET', state, 'lease_term') or '') == term
end

local function holds(token)
  return first_job() and redis.call('GET', lease) == token and is_lease_of_this_term()
end

local function expire(ids, delay)
  for _, id in ipairs(ids) do
    redis.call('ZADD', expiry, now() + delay, id)
  end
end

local function is_unexpired(id)
  return tonumber(redis.call('ZSCORE', expiry, id) or 0) > now()
end

-- Ends the running attempt, if there is one. What it wrote is garbage.
local function end_attempt()
  expire(redis.call('SMEMBERS', drafts), 0)
  redis.call('DEL', drafts, lease)
end

local function is_rebuild(job)
  local request = cjson.decode(job.request)
  return request.is_automatic and not request.drops_staged
end

local function conclude(job, outcome)
  if job.state == 'running' then end_attempt() end
  job.state, job.phase = outcome, 'done'
  if is_rebuild(job) and outcome ~= 'succeeded' then
    redis.call('HSETNX', state, 'rebuild_at', now() + RETRY_SECONDS)
    if outcome == 'failed' then redis.call('HSET', state, 'rebuild_error', job.outcome) end
  end
  redis.call('HINCRBY', state, outcome, 1)
  expire(cjson.decode(job.uploads), 0)
  redis.call('XDEL', queue, job.entry)
  redis.call('LPUSH', history, job.id)
  if redis.call('LLEN', history) > JOBS_KEPT then
    redis.call('HDEL', jobs, redis.call('RPOP', history))
  end
  return save(job)
end

-- The uploads that are under way, by their bundle.
local function open_uploads()
  local found, fields = {}, redis.call('HGETALL', uploads)
  for i = 1, #fields, 2 do
    if is_unexpired(fields[i]) then found[fields[i]] = cjson.decode(fields[i + 1]) end
  end
  return found
end

-- Drops the changes up to `spent`, but for those that must go on top of a file that is on its way.
-- Returns whether it kept any for that reason.
local function trim_log(wanted)
  local spent = wanted
  for _, entry in ipairs(redis.call('XRANGE', queue, '-', '+')) do
    local job = job_at({entry})
    if job then spent = math.min(spent, tonumber(job.position)) end
  end
  for _, upload in pairs(open_uploads()) do
    spent = math.min(spent, tonumber(upload.position))
  end
  for _, log in ipairs({changes, keyword_changes}) do
    redis.call('XTRIM', log, 'MINID', string.format('%.0f', spent + 1))
  end
  return spent < wanted
end

-- Redis's files should be written anew once what was removed has been swept and trimmed.
local function schedule_purge()
  local time = now() + 2 * GRACE_SECONDS + 1
  redis.call('HSETNX', state, 'purge_at', time)
  redis.call('HSET', state, 'last_purge_at', time)
end

-- The log is trimmed a little after a switch, since API processes may follow it from the old state.
local function schedule_trim()
  if redis.call('HSETNX', state, 'trim_at', now() + GRACE_SECONDS) == 1 then
    redis.call('HSET', state, 'trim_to', redis.call('HGET', state, 'spent'))
  end
end

local function trim_when_due()
  if counter('trim_at') == 0 or now() < counter('trim_at') then return end
  local is_held_back = trim_log(math.min(counter('trim_to'), counter('spent')))
  redis.call('HDEL', state, 'trim_at')
  if is_held_back or counter('spent') > counter('trim_to') then schedule_trim() end
  if is_held_back and counter('purge_at') > 0 then schedule_purge() end
end

-- Whether a change may land on a weighted graph: the one served, or one that is on its way. A file
-- that waits to be named may never go live, so it counts only once a job names it.
local function may_be_weighted()
  local function has_weights(upload)
    return type(upload) == 'table' and (upload.reading.weighted or upload.reading.weight_column)
  end
  local stored = cjson.decode(redis.call('HGET', state, 'document') or '{"staged":{}}')
  if type(stored.labels) == 'table' and stored.labels.weighted then return true end
  if stored.staged.graph and has_weights(stored.staged.graph.upload) then return true end
  local named = (stored.named or {}).graph
  for _, entry in ipairs(redis.call('XRANGE', queue, '-', '+')) do
    local request = cjson.decode((job_at({entry}) or {request = '{}'}).request)
    if has_weights((request.uploads or {}).graph) or (request.kind or {}).weighted then return true end
    for _, id in ipairs(request.takes_staged and type(request.staged) == 'table' and request.staged or {}) do
      if named and named.job == id and has_weights(named.upload) then return true end
    end
  end
  for _, upload in pairs(open_uploads()) do
    if upload.is_weighted then return true end
  end
  return false
end

-- Whether a graph may be on its way, that a change would land on.
local function may_be_replaced(stored)
  for _, entry in ipairs(redis.call('XRANGE', queue, '-', '+')) do
    local request = cjson.decode((job_at({entry}) or {request = '{}'}).request)
    if (request.uploads or {}).graph then return true end
  end
  return (stored.staged or {}).graph or (stored.named or {}).graph or next(open_uploads())
end

-- Whether some edges may have a type, and none can be without one.
local function are_all_typed()
  local stored = cjson.decode(redis.call('HGET', state, 'document') or '{"applied":{"graph":0}}')
  local labels = type(stored.labels) == 'table' and stored.labels or {edges = 0}
  local has_typed = type(labels.edge_types) == 'table'
  local has_untyped = has_typed and labels.edge_types[''] or (not has_typed and labels.edges > 0)
  return (has_typed or counter('adds_typed') > stored.applied.graph)
    and not (has_untyped or counter('adds_untyped') > stored.applied.graph)
    and not may_be_replaced(stored)
end

-- A request that equals the last one joins it, if that is waiting or nothing has changed since.
local function enqueue(id, request, files, position)
  local job = job_at(redis.call('XREVRANGE', queue, '+', '-', 'COUNT', 1))
  local can_join = job and (job.state == 'queued' or tonumber(job.position) == counter('number'))
  if not (can_join and job.request == request) then
    job = {
      id = id, request = request, uploads = files, state = 'queued', phase = 'queued',
      progress = 0, attempts = 0, created_at = now(),
      entry = redis.call('XADD', queue, '*', 'job', id),
    }
  end
  job.position = position or next_number()
  return save(job)
end

local operations = {}

-- Returns nothing if an upload may not be whole. A job with files stands where the first of them began.
function operations.submit(id, request, files)
  local repeated = redis.call('HGET', jobs, id)
  if repeated then return repeated end
  local open, position = open_uploads(), nil
  for _, file in ipairs(cjson.decode(files)) do
    if not open[file] or (open[file].term or '') ~= term then return false end
    if not position or tonumber(open[file].position) < tonumber(position) then
      position = open[file].position
    end
  end
  for _, file in ipairs(cjson.decode(files)) do
    redis.call('ZREM', expiry, file)
    redis.call('HDEL', uploads, file)
  end
  return enqueue(id, request, files, position)
end

-- Logs a change, unless it repeats the last. Returns the pending changes and its revision; or
-- the trait for which it is refused. A rebuild falls due `after` seconds of quiet, and at
-- the latest `within` seconds of the first change that it has to take up.
function operations.change(kind, count, traits, after, within, is_timed, ...)
  if traits:find('lacks_weight') and may_be_weighted() then return 'lacks_weight' end
  local body = table.concat({...}) -- it comes in parts, since Redis may limit an argument to 1 MiB
  local digest, is_keywords = redis.sha1hex(body), kind == 'keywords'
  local is_repeat = counter('revision') == counter('number')
    and redis.call('HGET', state, 'last_change') == digest
  if traits:find('lacks_type') and redis.call('HGET', state, 'last_change') ~= digest then
    if are_all_typed() then return 'lacks_type' end
  end
  local number = next_number()
  redis.call('HSET', state, 'revision', number, 'last_change', digest)
  if count ~= '0' and not is_repeat then
    redis.call('XADD', is_keywords and keyword_changes or changes, number .. '-0', 'change', body)
    redis.call('HINCRBY', state, is_keywords and 'keyword_edits' or 'edits', count)
    for trait in traits:gmatch('adds_%a+') do redis.call('HSET', state, trait, number) end
    if is_keywords then -- API processes of format 1 go by this, during an upgrade
      redis.call('HSET', state, 'last_keyword_change', number)
    end
    redis.call('HSETNX', state, 'rebuild_by', now() + within)
    local due = math.min(now() + after, counter('rebuild_by'))
    redis.call('HSET', state, 'rebuild_at', due, 'is_timed', is_timed)
  end
  return {pending(), number}
end

-- Lets the next rebuild cut the worker's rest short.
function operations.hurry(version)
  local is_failing = redis.call('HEXISTS', state, 'rebuild_error') == 1
  if redis.call('HGET', state, 'version') == version and not is_failing then
    redis.call('HDEL', state, 'rest_until')
  end
  return 1
end

-- Queues a job that mends the index of this version, unless another is waiting. Returns whether it did.
function operations.mend(version, id, relabels)
  if redis.call('HGET', state, 'version') ~= version or first_job() then return false end
  local was_tried = redis.call('HGET', state, 'mended') == version .. relabels
  if was_tried and now() < math.max(counter('mend_after'), counter('rest_until')) then return false end
  redis.call('HSET', state, 'mended', version .. relabels, 'mend_after', now() + RETRY_SECONDS)
  return enqueue(id, relabels == '1' and RELABELLING or AUTOMATIC, '[]')
end

-- Notes that an API process fetches labels.
function operations.fetching(seconds)
  return redis.call('HSET', state, 'fetched_until', now() + seconds)
end

function operations.is_fetched()
  return now() < counter('fetched_until')
end

function operations.claim(token, seconds, spare_id, is_timed)
  if holds(token) then return cjson.encode(first_job()) end
  local is_leased = redis.call('EXISTS', lease) == 1
  local was_failed_over = is_leased and not is_lease_of_this_term()
  if is_leased and not was_failed_over and counter('lease_until') > now() then return false end
  if counter('rebuild_at') == 0 and has_backlog() and not first_job() then
    redis.call('HSET', state, 'rebuild_at', now()) -- format 1 left keyword changes in the log
  end
  local is_resting = is_timed + counter('is_timed') == 0 and now() < counter('rest_until')
  if counter('rebuild_at') > 0 and counter('rebuild_at') <= now() and not is_resting then
    redis.call('HDEL', state, 'rebuild_at', 'rebuild_by')
    if has_backlog() then enqueue(spare_id, AUTOMATIC, '[]') end
  end
  local job = first_job()
  if not job then return false end
  end_attempt()
  redis.call('SET', lease, token)
  redis.call('HSET', state, 'lease_until', now() + seconds, 'lease_term', term)
  job.state, job.phase, job.progress = 'running', 'read', 0
  if not was_failed_over then job.attempts = job.attempts + 1 end
  return save(job)
end

function operations.heartbeat(token, seconds, phase, progress)
  if not holds(token) then return false end
  redis.call('HSET', state, 'lease_until', now() + seconds)
  local job = first_job()
  job.phase, progress = phase, tonumber(progress)
  if progress and progress >= 0 and progress <= 1 then job.progress = progress end
  save(job)
  return 1
end

function operations.release(token, counts)
  if not holds(token) then return false end
  end_attempt()
  local job = first_job()
  job.state, job.phase, job.progress, job.attempts = 'queued', 'queued', 0, job.attempts - 1 + counts
  save(job)
  return 1
end

-- Ends the job and, where a new state is given, switches to it in the same step.
function operations.finish(token, result, outcome, seconds, purges, version, document, held, spent, edits, keyword_edits)
  if not holds(token) then return false end
  local job = first_job()
  job.outcome = outcome
  if result == 'succeeded' then job.progress = 1 end
  conclude(job, result)
  if seconds ~= '' then
    local least = result == 'failed' and is_rebuild(job) and RETRY_SECONDS or 0
    redis.call('HSET', state, 'rest_until', now() + math.max(REST_PER_SECOND * seconds, least))
  end
  if purges == '1' then schedule_purge() end
  if version then
    local has_folded = is_rebuild(job) or tonumber(edits) ~= counter('folded_edits')
    expire(cjson.decode(redis.call('HGET', state, 'held') or '[]'), GRACE_SECONDS)
    for _, id in ipairs(cjson.decode(held)) do
      redis.call('ZREM', expiry, id)
    end
    redis.call('HSET', state, 'version', version, 'document', document, 'held', held,
      'spent', spent, 'folded_edits', edits, 'folded_keyword_edits', keyword_edits)
    if has_folded or not has_backlog() then redis.call('HDEL', state, 'rebuild_error') end
    schedule_trim()
  end
  return 1
end

function operations.is_purge_due()
  return counter('purge_at') > 0 and counter('purge_at') <= now()
end

function operations.purged()
  if counter('last_purge_at') <= now() then return redis.call('HDEL', state, 'purge_at') end
  return redis.call('HSET', state, 'purge_at', counter('last_purge_at'))
end

function operations.present(worker, seconds)
  redis.call('ZREMRANGEBYSCORE', workers, '-inf', now())
  return redis.call('ZADD', workers, now() + seconds, worker)
end

function operations.vitals()
  return {
    redis.call('HGET', state, 'document'), pending(), redis.call('XLEN', queue),
    redis.call('ZCOUNT', workers, now(), '+inf'),
    redis.call('HEXISTS', state, 'rebuild_error'), counter('succeeded'), counter('failed'), counter('cancelled'),
  }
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

-- An upload is garbage once it has stood still for `seconds`.
function operations.begin_upload(id, seconds, is_weighted)
  local upload = {position = next_number(), is_weighted = is_weighted == '1', term = term}
  redis.call('HSETNX', uploads, id, cjson.encode(upload))
  expire({id}, tonumber(seconds))
  return 1
end

function operations.receive(id, keys, seconds)
  if not is_unexpired(id) then return false end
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
  trim_when_due()
  local found = {}
  local ids = redis.call('ZRANGE', expiry, '-inf', now(), 'BYSCORE', 'LIMIT', 0, 100)
  for _, id in ipairs(ids) do
    table.insert(found, {id, tonumber(redis.call('HGET', bundles, id) or 0)})
  end
  return found
end

-- Puts off the sweep of retired bundles that a long query is still reading.
function operations.keep(...)
  if counter('purge_at') > 0 then schedule_purge() end
  for _, id in ipairs({...}) do
    if is_unexpired(id) then redis.call('ZADD', expiry, 'GT', now() + GRACE_SECONDS, id) end
  end
  return 1
end

-- Queues `request` once the same files have been staged for `seconds`, and no job could take them.
function operations.expire_staged(version, files, seconds, id, request)
  if redis.call('HGET', state, 'version') ~= version then return false end
  if redis.call('HGET', state, 'staged_files') ~= files then
    redis.call('HSET', state, 'staged_files', files, 'staged_since', now())
  end
  if now() < counter('staged_since') + seconds or first_job() then return false end
  return enqueue(id, request, '[]')
end

-- Milliseconds until all that has been retired is garbage.
function operations.retiring()
  local last = redis.call('ZRANGE', expiry, now() + GRACE_SECONDS, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, 1, 'WITHSCORES')
  return math.max(0, math.ceil(1000 * ((last[2] or 0) - now())))
end

function operations.forget(id)
  redis.call('HDEL', bundles, id)
  redis.call('HDEL', uploads, id)
  redis.call('ZREM', expiry, id)
  return 1
end
