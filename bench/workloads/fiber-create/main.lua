-- Many short fibers, one in four abandoned half-way.
local function steps(start)
  return coroutine.wrap(function()
    coroutine.yield(start % 10)
    coroutine.yield(start % 7)
    return 1
  end)
end

local total = 0
for i = 0, tonumber(arg[1]) - 1 do
  local fiber = steps(i)
  total = total + fiber()
  if i % 4 ~= 0 then total = total + fiber() + fiber() end
end
print(total)
