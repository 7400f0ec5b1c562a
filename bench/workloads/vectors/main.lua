-- Small vector objects in arithmetic.
local sqrt = math.sqrt

local Vector = {}
Vector.__index = Vector

local function vector(x, y, z) return setmetatable({ x = x, y = y, z = z }, Vector) end
function Vector:plus(other) return vector(self.x + other.x, self.y + other.y, self.z + other.z) end
function Vector:minus(other) return vector(self.x - other.x, self.y - other.y, self.z - other.z) end
function Vector:scaled(k) return vector(self.x * k, self.y * k, self.z * k) end
function Vector:dot(other) return self.x * other.x + self.y * other.y + self.z * other.z end
function Vector:unit() return self:scaled(1 / sqrt(self:dot(self))) end

local spheres = {}
for k = 0, 7 do
  spheres[k + 1] = { centre = vector(k * 1.1 - 3.9, k % 3 - 1.25, 6.5 + k % 2), radius = 0.75 }
end
local eye = vector(0.1, 0.2, -0.5)
local light = vector(-0.5, 0.8, -0.6):unit()

local function brightness(ray)
  local nearest, hit = 1000, nil
  for i = 1, #spheres do
    local sphere = spheres[i]
    local offset = sphere.centre:minus(eye)
    local along = offset:dot(ray)
    local aside = offset:minus(ray:scaled(along))
    local depth = sphere.radius * sphere.radius - aside:dot(aside)
    if depth > 0 and along - sqrt(depth) < nearest then
      nearest = along - sqrt(depth)
      hit = sphere
    end
  end
  if not hit then return 0 end
  local facing = eye:plus(ray:scaled(nearest)):minus(hit.centre):unit():dot(light)
  return facing > 0 and facing or 0
end

local size = tonumber(arg[1])
local total = 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    total = total + brightness(vector(1.4 * column / size - 0.7, 0.8 * row / size - 0.4, 1):unit())
  end
end
print(string.format("%.4f", total))
