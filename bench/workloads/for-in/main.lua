-- Loops over arrays, pairs, ranges and the keys of an object.
local grid, couples = {}, {}
for y = 0, 29 do
  local cells = {}
  for x = 0, 29 do cells[x + 1] = x * y % 11 end
  grid[y + 1] = cells
  couples[y + 1] = { y, y * y % 7 }
end
local weights = { north = 3, south = 5, east = 7, west = 11, up = 13, down = 17 }

local total = 0
for round = 1, tonumber(arg[1]) do
  for _, row in ipairs(grid) do
    for _, cell in ipairs(row) do total = total + cell end
  end
  for _, couple in ipairs(couples) do total = total + couple[1] * couple[2] end
  for name, weight in pairs(weights) do total = total + #name * weight end
  for k = 1, 100 do total = total + k * round % 5 end
  total = total % 1000003
end
print(total)
