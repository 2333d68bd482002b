-- For wrk: sends the requests of a file in turn, and checks each distance that it can.
-- A second file has lines of "source target distance".

local requests, truth, threads, sent = {}, {}, {}, 0
checked, wrong = 0, 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for line in io.lines(args[1]) do
    table.insert(requests, 'GET ' .. line .. ' HTTP/1.1\r\nHost: x\r\n\r\n')
  end
  for line in io.lines(args[2]) do
    local source, target, distance = line:match('(%S+) (%S+) (%S+)')
    truth[source .. ' ' .. target] = distance
  end
end

function request()
  sent = sent + 1
  return requests[sent % #requests + 1]
end

function response(status, headers, body)
  local source, target, distance = body:match('"source":"(.-)","target":"(.-)","distance":(.-),')
  local wanted = source and truth[source .. ' ' .. target]
  if wanted then
    checked = checked + 1
    if distance ~= wanted then wrong = wrong + 1 end
  end
end

function done(summary, latency)
  local errors = summary.errors
  print(string.format('RESULT %f %f %f %d %d %d',
    summary.requests / summary.duration * 1e6, latency:percentile(50) / 1e3,
    latency:percentile(99) / 1e3,
    errors.connect + errors.read + errors.write + errors.status + errors.timeout,
    threads[1]:get('checked'), threads[1]:get('wrong')))
end
