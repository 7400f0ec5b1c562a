-- Parser combinators that read a drawing language, and a fold over immutable records.
local function with(record, changes)
  for key, value in pairs(record) do
    if changes[key] == nil then changes[key] = value end
  end
  return changes
end

-- A parser takes a text and a position, and gives { value, next } or nil.
local function satisfy(test)
  return function(text, at)
    return at <= #text and test(text:byte(at)) and { value = text:sub(at, at), next = at + 1 } or nil
  end
end

local function literal(word)
  local count = #word
  return function(text, at)
    return text:sub(at, at + count - 1) == word and { value = word, next = at + count } or nil
  end
end

local function sequence(...)
  local parsers = { ... }
  return function(text, at)
    local values = {}
    for i, parser in ipairs(parsers) do
      local result = parser(text, at)
      if not result then return nil end
      values[i] = result.value
      at = result.next
    end
    return { value = values, next = at }
  end
end

local function choice(left, ...)
  if not ... then return left end
  local right = choice(...)
  return function(text, at) return left(text, at) or right(text, at) end
end

local function repeated(least, parser)
  return function(text, at)
    local values, result = {}, parser(text, at)
    while result do
      values[#values + 1] = result.value
      at = result.next
      result = parser(text, at)
    end
    return #values >= least and { value = values, next = at } or nil
  end
end

local function into(parser, convert)
  return function(text, at)
    local result = parser(text, at)
    return result and with(result, { value = convert(result.value) })
  end
end

local spaces = repeated(0, satisfy(function(code) return code == 32 end))
local function token(parser) return into(sequence(parser, spaces), function(parts) return parts[1] end) end
local function symbol(word) return token(literal(word)) end

local expression, program
local digit = satisfy(function(code) return code >= 48 and code <= 57 end)
local number = token(into(repeated(1, digit), function(digits) return tonumber(table.concat(digits)) end))
local group = into(sequence(symbol("("), function(text, at) return expression(text, at) end, symbol(")")),
  function(parts) return parts[2] end)

local function chain(operand, sign, combine)
  return into(sequence(operand, repeated(0, sequence(symbol(sign), operand))), function(parts)
    local total = parts[1]
    for _, pair in ipairs(parts[2]) do total = combine(total, pair[2]) end
    return total
  end)
end
local product = chain(choice(number, group), "*", function(a, b) return a * b end)
expression = chain(product, "+", function(a, b) return a + b end)

-- Each command becomes a function from one state of the pen to the next.
local HEADINGS = { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } }
local function forward(length)
  return function(pen)
    local step = HEADINGS[pen.heading + 1]
    return with(pen, { x = pen.x + step[1] * length, y = pen.y + step[2] * length, ink = pen.ink + length })
  end
end
local function turn(quarters)
  return function(pen) return with(pen, { heading = (pen.heading + quarters) % 4 }) end
end
local function inOrder(commands)
  return function(pen)
    for _, command in ipairs(commands) do pen = command(pen) end
    return pen
  end
end

local function nested(text, at) return program(text, at) end
local command = choice(
  into(sequence(symbol("forward"), expression), function(parts) return forward(parts[2]) end),
  into(sequence(symbol("turn"), expression), function(parts) return turn(parts[2]) end),
  into(sequence(symbol("repeat"), expression, symbol("["), nested, symbol("]")), function(parts)
    local bodies = {}
    for i = 1, parts[2] do bodies[i] = parts[4] end
    return inOrder(bodies)
  end)
)
program = into(repeated(0, command), inOrder)

local pen = { x = 0, y = 0, heading = 0, ink = 0 }
for i = 0, tonumber(arg[1]) - 1 do
  local source = string.format("forward %d * (2 + %d) turn %d ", i % 97 + 1, i % 5, i % 3)
    .. string.format("repeat %d [ forward (%d + 10) * 3 + 1 repeat 2 [ turn 1 forward 25 ] turn 3 ] forward 7",
      i % 4 + 2, i % 13)
  pen = program(source, 1).value(pen)
end
print(string.format("%d %d %d %d", pen.x, pen.y, pen.heading, pen.ink))
