-- Complex numbers with overloaded operators.
local Complex = {}
Complex.__index = Complex

local function complex(re, im) return setmetatable({ re = re, im = im }, Complex) end
function Complex.__add(a, b) return complex(a.re + b.re, a.im + b.im) end
function Complex.__sub(a, b) return complex(a.re - b.re, a.im - b.im) end
function Complex.__mul(a, b) return complex(a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re) end
function Complex.__div(a, b)
  local size = b:norm()
  return complex((a.re * b.re + a.im * b.im) / size, (a.im * b.re - a.re * b.im) / size)
end
function Complex.__lt(a, b) return a:norm() < b:norm() end
function Complex:norm() return self.re * self.re + self.im * self.im end

local ONE, THREE, CLOSE = complex(1, 0), complex(3, 0), complex(0.000001, 0)

-- Newton's method on z^3 - 1.
local function stepsToRoot(z)
  for steps = 0, 39 do
    local miss = z * z * z - ONE
    if miss < CLOSE then return steps end
    z = z - miss / (THREE * z * z + CLOSE)
  end
  return 40
end

local side = tonumber(arg[1])
local total = 0
for row = 0, side - 1 do
  for column = 0, side - 1 do
    total = total + stepsToRoot(complex(4 * column / side - 2.01, 4 * row / side - 2.01))
  end
end
print(total)
