-- A recursive ray tracer with shadows and mirrors.
local sqrt, floor, min = math.sqrt, math.floor, math.min
local EPSILON, MAX_BOUNCES = 0.0001, 4

local function class(base)
  local methods = setmetatable({}, base)
  methods.__index = methods
  return methods
end

local Vec = class()
local function vec(x, y, z) return setmetatable({ x = x, y = y, z = z }, Vec) end
function Vec:__add(v) return vec(self.x + v.x, self.y + v.y, self.z + v.z) end
function Vec:__sub(v) return vec(self.x - v.x, self.y - v.y, self.z - v.z) end
function Vec:__mul(k) return vec(self.x * k, self.y * k, self.z * k) end
function Vec:tint(v) return vec(self.x * v.x, self.y * v.y, self.z * v.z) end
function Vec:dot(v) return self.x * v.x + self.y * v.y + self.z * v.z end
function Vec:unit() return self * (1 / sqrt(self:dot(self))) end

local Ray = class()
function Ray.new(origin, direction) return setmetatable({ origin = origin, direction = direction }, Ray) end
function Ray:at(distance) return self.origin + self.direction * distance end

local Shape = class()
function Shape:colourAt(point) return self.paint(point) end
function Shape:reflectance() return self.mirror end

local Sphere = class(Shape)
function Sphere.new(centre, radius, paint, mirror)
  return setmetatable({ centre = centre, radius = radius, paint = paint, mirror = mirror }, Sphere)
end
function Sphere:normalAt(point) return (point - self.centre):unit() end
function Sphere:intersect(ray)
  local offset = self.centre - ray.origin
  local along = offset:dot(ray.direction)
  local depth = self.radius * self.radius - offset:dot(offset) + along * along
  if depth < 0 then return nil end
  local distance = along - sqrt(depth)
  return distance > EPSILON and { shape = self, distance = distance } or nil
end

local Plane = class(Shape)
function Plane.new(normal, height, paint, mirror)
  return setmetatable({ normal = normal, height = height, paint = paint, mirror = mirror }, Plane)
end
function Plane:normalAt(point) return self.normal end
function Plane:intersect(ray)
  local slope = self.normal:dot(ray.direction)
  if slope >= 0 then return nil end
  local distance = (self.height - self.normal:dot(ray.origin)) / slope
  return distance > EPSILON and { shape = self, distance = distance } or nil
end

local Scene = class()
function Scene.new(sky) return setmetatable({ sky = sky, shapes = {}, lights = {} }, Scene) end

function Scene:nearest(ray)
  local best
  for _, shape in ipairs(self.shapes) do
    local hit = shape:intersect(ray)
    if hit and (not best or hit.distance < best.distance) then best = hit end
  end
  return best
end

function Scene:lightAt(point, normal)
  local total = vec(0.1, 0.1, 0.1)
  for _, light in ipairs(self.lights) do
    local towards = (light.position - point):unit()
    local facing = normal:dot(towards)
    if facing > 0 and not self:nearest(Ray.new(point, towards)) then total = total + light.colour * facing end
  end
  return total
end

function Scene:add(shape) table.insert(self.shapes, shape) end
function Scene:addLight(position, colour) table.insert(self.lights, { position = position, colour = colour }) end

function Scene:trace(ray, bounces)
  local hit = self:nearest(ray)
  if not hit then return self.sky end
  local shape, point = hit.shape, ray:at(hit.distance)
  local normal = shape:normalAt(point)
  local colour = shape:colourAt(point):tint(self:lightAt(point, normal))
  if bounces == MAX_BOUNCES or shape:reflectance() == 0 then return colour end
  local bounced = ray.direction - normal * (2 * normal:dot(ray.direction))
  return colour + self:trace(Ray.new(point, bounced), bounces + 1) * shape:reflectance()
end

local function solid(colour) return function(point) return colour end end
local function checkered(even, odd)
  return function(point) return (floor(point.x) + floor(point.z)) % 2 == 0 and even or odd end
end

local scene = Scene.new(vec(0.2, 0.3, 0.5))
scene:add(Plane.new(vec(0, 1, 0), -1, checkered(vec(1, 1, 1), vec(0.1, 0.1, 0.1)), 0.3))
for k = 0, 5 do
  local centre = vec(k * 1.3 - 3.2, k % 2 * 0.7 - 0.3, 5 + k % 3)
  scene:add(Sphere.new(centre, 0.7, solid(vec(k / 5, 0.6, 1 - k / 5)), k % 3 * 0.35))
end
scene:addLight(vec(-4, 6, 0), vec(0.7, 0.6, 0.5))
scene:addLight(vec(5, 4, 2), vec(0.3, 0.3, 0.5))

local function level(value) return min(255, floor(value * 255)) end

local size = tonumber(arg[1])
local eye = vec(0.013, 0.5, -1)
local red, green, blue = 0, 0, 0
for row = 0, size - 1 do
  for column = 0, size - 1 do
    local direction = vec((column + 0.5) / size - 0.5, 0.3 - (row + 0.5) / size * 0.7, 0.9)
    local pixel = scene:trace(Ray.new(eye, direction:unit()), 0)
    red = red + level(pixel.x)
    green = green + level(pixel.y)
    blue = blue + level(pixel.z)
  end
end
print(string.format("%d %d %d", red, green, blue))
