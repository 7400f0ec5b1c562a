-- The spectral norm of a matrix, by the power method.
local function entry(i, j)
  return 1 / ((i + j - 2) * (i + j - 1) / 2 + i)
end

local function multiply(v, out, n)
  for i = 1, n do
    local sum = 0
    for j = 1, n do sum = sum + entry(i, j) * v[j] end
    out[i] = sum
  end
end

local function multiplyTransposed(v, out, n)
  for i = 1, n do
    local sum = 0
    for j = 1, n do sum = sum + entry(j, i) * v[j] end
    out[i] = sum
  end
end

local function dot(a, b, n)
  local sum = 0
  for i = 1, n do sum = sum + a[i] * b[i] end
  return sum
end

local size = tonumber(arg[1])
local u, v, scratch = {}, {}, {}
for i = 1, size do u[i], v[i], scratch[i] = 1, 0, 0 end
for _ = 1, 10 do
  multiply(u, scratch, size)
  multiplyTransposed(scratch, v, size)
  multiply(v, scratch, size)
  multiplyTransposed(scratch, u, size)
end
print(string.format("%.9f", math.sqrt(dot(u, v, size) / dot(v, v, size))))
