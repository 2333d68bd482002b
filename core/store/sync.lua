-- The operations for a database's follower. They continue control.lua.
--
-- One follower at a time holds the token, and numbers its writes. So a write is refused if it comes
-- late, or if Redis has lost the one before it.

local function refusal(token, sequence, lineage)
  if redis.call('HGET', state, 'sync_token') ~= token then
    return redis.call('HEXISTS', state, 'sync_token') == 1 and 'superseded' or 'lost'
  end
  if counter('sync_sequence') < tonumber(sequence) then return 'lost' end
  local document = redis.call('HGET', state, 'document') or ''
  if lineage ~= '' and not document:find('"lineage":"' .. lineage .. '"', 1, true) then return 'replaced' end
end

function operations.sync_claim(token, previous, status)
  local holder = redis.call('HGET', state, 'sync_token') or ''
  if holder ~= previous and holder ~= token then return false end
  redis.call('HSET', state, 'sync_token', token, 'sync_sequence', 0, 'sync_status', status)
  return 1
end

-- `sequence` is the number of the last write that was acknowledged. Returns why it is refused, if it is.
function operations.sync_report(token, sequence, lineage, status, current_at)
  local cause = refusal(token, sequence, lineage)
  if cause then return cause end
  redis.call('HSET', state, 'sync_status', status)
  if current_at ~= '' then redis.call('HSET', state, 'sync_current_at', current_at) end
  return false
end

-- Likewise, with a checkpoint and the changes that lead to it. Each of those is a count, and then
-- so many arguments of `change`.
function operations.sync_write(token, sequence, lineage, status, current_at, checkpoint, left_out, ...)
  local cause = operations.sync_report(token, sequence, lineage, status, current_at)
  if cause or counter('sync_sequence') > tonumber(sequence) then return cause end
  redis.call('HSET', state, 'sync_sequence', sequence + 1, 'sync_checkpoint', checkpoint)
  if left_out ~= '' then redis.call('HSET', state, 'sync_left_out', left_out) end
  local rest, at = {...}, 1
  while rest[at] do
    operations.change(unpack(rest, at + 1, at + rest[at]))
    at = at + rest[at] + 1
  end
  return false
end
