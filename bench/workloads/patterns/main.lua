-- Pattern matching over expression trees and events.
local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function build(depth)
  if depth == 0 then return random(3) == 0 and { "x" } or { "num", random(3) } end
  if random(6) == 0 then return { "neg", build(depth - 1) } end
  return { random(2) == 0 and "add" or "mul", build(depth - 1), build(depth - 1) }
end

local function evaluate(node, x)
  local tag, a, b = node[1], node[2], node[3]
  if tag == "num" then return a
  elseif tag == "x" then return x
  elseif tag == "neg" then return 1009 - evaluate(a, x)
  elseif tag == "mul" and a[1] == "num" and a[2] == 0 then return 0
  elseif tag == "add" then return (evaluate(a, x) + evaluate(b, x)) % 1009
  elseif tag == "mul" then return evaluate(a, x) * evaluate(b, x) % 1009 end
end

local function score(event)
  if event.kind == "key" then return event.code >= 0 and event.code <= 9 and 1 or event.code end
  if event.kind == "click" then
    local px, py = event.at[1], event.at[2]
    return px > py and px - py or 2
  end
  return 3
end

local tree = build(9)
local events = {}
for i = 0, 99 do
  events[#events + 1] = { kind = "key", code = random(40) }
  events[#events + 1] = { kind = "click", at = { random(50), random(50) } }
  if i % 4 == 0 then events[#events + 1] = { kind = "idle" } end
end

local total = 0
for round = 0, tonumber(arg[1]) - 1 do
  total = total + evaluate(tree, round % 1009)
  for _, happened in ipairs(events) do total = total + score(happened) end
end
print(total)
