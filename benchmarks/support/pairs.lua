-- For wrk: asks for uniform random pairs of the ids in a file, and checks each answer that it can.
-- A second file has lines of "source target distance"; one request in twenty is drawn from it.

local ids, known, truth, threads = {}, {}, {}, {}
checked, wrong = 0, 0

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  for id in io.lines(args[1]) do table.insert(ids, id) end
  for line in io.lines(args[2]) do
    local source, target, distance = line:match('(%S+) (%S+) (%S+)')
    table.insert(known, {source, target})
    truth[source .. ' ' .. target] = distance
  end
end

function request()
  local pair = math.random(20) == 1 and known[math.random(#known)]
    or {ids[math.random(#ids)], ids[math.random(#ids)]}
  return 'GET /distance?source=' .. pair[1] .. '&target=' .. pair[2] .. ' HTTP/1.1\r\nHost: x\r\n\r\n'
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
