-- Escape times over the Mandelbrot set.
local function escapeTime(cx, cy)
  local x, y = 0, 0
  for i = 0, 99 do
    local xx, yy = x * x, y * y
    if xx + yy > 4 then return i end
    y = 2 * x * y + cy
    x = xx - yy + cx
  end
  return 100
end

local function render(size)
  local total = 0
  for row = 0, size - 1 do
    for column = 0, size - 1 do
      total = total + escapeTime(2.5 * column / size - 2, 2.5 * row / size - 1.25)
    end
  end
  return total
end

print(render(tonumber(arg[1])))
