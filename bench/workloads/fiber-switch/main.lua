-- Values passed along a pipeline of fibers.
local wrap, yield = coroutine.wrap, coroutine.yield

local function counter()
  return wrap(function()
    for n = 0, math.huge do yield(n) end
  end)
end

local function scaled(source, factor)
  return wrap(function()
    while true do yield(source() * factor % 1000) end
  end)
end

local function evens(source)
  return wrap(function()
    while true do
      local value = source()
      if value % 2 == 0 then yield(value) end
    end
  end)
end

local pipeline = scaled(evens(scaled(counter(), 7)), 3)
local total = 0
for _ = 1, tonumber(arg[1]) do total = total + pipeline() end
print(total)
