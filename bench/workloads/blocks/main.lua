-- Blocks passed to each, map, filter, reduce and times.
local function times(n, f)
  local out = {}
  for i = 1, n do out[i] = f(i - 1) end
  return out
end

local function each(list, f)
  for i = 1, #list do f(list[i], i) end
end

local function map(list, f)
  local out = {}
  for i = 1, #list do out[i] = f(list[i]) end
  return out
end

local function filter(list, f)
  local out, n = {}, 0
  for i = 1, #list do
    if f(list[i]) then
      n = n + 1
      out[n] = list[i]
    end
  end
  return out
end

local function reduce(list, f, result)
  for i = 1, #list do result = f(result, list[i]) end
  return result
end

local orders = times(1000, function(i) return { id = i, quantity = i % 7 + 1, price = i * 37 % 500 } end)
local total = 0

times(tonumber(arg[1]), function(round)
  local chosen = filter(orders, function(order) return (order.id + round) % 3 ~= 0 end)
  local amounts = map(chosen, function(order) return order.quantity * order.price end)
  local revenue = reduce(amounts, function(sum, amount) return sum + amount end, 0)
  local bulky = 0
  each(orders, function(order, index)
    if order.quantity > round % 7 then bulky = bulky + index - 1 end
  end)
  total = (total + revenue + bulky) % 1000000007
end)
print(total)
