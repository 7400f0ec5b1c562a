-- A crowd of fibers alive at once, resumed in turn.
local function walker(position)
  return coroutine.wrap(function()
    while true do
      position = (position * 5 + 3) % 1021
      coroutine.yield(position)
    end
  end)
end

local crowd = {}
for i = 1, tonumber(arg[1]) do crowd[i] = walker(i - 1) end
local total = 0
for _ = 1, 170 do
  for _, fiber in ipairs(crowd) do total = total + fiber() end
end
print(total)
