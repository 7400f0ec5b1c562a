-- The product of two square matrices.
local function multiply(a, b, out, n)
  for i = 1, n do
    local left, row = a[i], out[i]
    for k = 1, n do
      local factor, right = left[k], b[k]
      for j = 1, n do row[j] = row[j] + factor * right[j] end
    end
  end
end

local function matrix(n, cell)
  local rows = {}
  for i = 1, n do
    local row = {}
    for j = 1, n do row[j] = cell(i - 1, j - 1) end
    rows[i] = row
  end
  return rows
end

local size = tonumber(arg[1])
local first = matrix(size, function(i, j) return (i * 3 + j) % 17 * 0.25 + 0.125 end)
local second = matrix(size, function(i, j) return (i + j * 5) % 13 * 0.5 - 2.25 end)
local product = matrix(size, function() return 0 end)
multiply(first, second, product, size)

local trace = 0
for d = 1, size do trace = trace + product[d][d] end
print(string.format("%.5f", trace))
