-- Shortest paths: Dijkstra's search with a binary heap, and a breadth-first search of a grid.
local floor = math.floor

local seed = 2024
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local Heap = {}
Heap.__index = Heap

function Heap.new(before) return setmetatable({ before = before, items = {} }, Heap) end
function Heap:swap(i, j) self.items[i], self.items[j] = self.items[j], self.items[i] end
function Heap:isEmpty() return #self.items == 0 end

function Heap:add(item)
  local items = self.items
  local i = #items + 1
  items[i] = item
  while i > 1 do
    local parent = floor(i / 2)
    if not self.before(items[i], items[parent]) then break end
    self:swap(i, parent)
    i = parent
  end
end

function Heap:takeFirst()
  local items = self.items
  local first = items[1]
  local last = table.remove(items)
  if self:isEmpty() then return first end
  items[1] = last
  local i, count = 1, #items
  while 2 * i <= count do
    local child = 2 * i
    if child < count and self.before(items[child + 1], items[child]) then child = child + 1 end
    if not self.before(items[child], items[i]) then break end
    self:swap(i, child)
    i = child
  end
  return first
end

local Graph = {}
Graph.__index = Graph

function Graph.new(count)
  local edges = {}
  for node = 1, count do edges[node] = {} end
  return setmetatable({ edges = edges }, Graph)
end

function Graph:connect(from, to, weight)
  table.insert(self.edges[from], { to = to, weight = weight })
  table.insert(self.edges[to], { to = from, weight = weight })
end

function Graph:distancesFrom(start)
  local best = {}
  for node = 1, #self.edges do best[node] = false end
  local open = Heap.new(function(a, b) return a.cost < b.cost end)
  best[start] = 0
  open:add({ node = start, cost = 0 })
  while not open:isEmpty() do
    local entry = open:takeFirst()
    if entry.cost <= best[entry.node] then
      for _, edge in ipairs(self.edges[entry.node]) do
        local total = entry.cost + edge.weight
        if not best[edge.to] or total < best[edge.to] then
          best[edge.to] = total
          open:add({ node = edge.to, cost = total })
        end
      end
    end
  end
  return best
end

local STEPS = { { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } }

-- The number of cells that can be reached from (x0, y0), and the sum of their distances.
local function flood(grid, x0, y0)
  local side, steps = #grid, {}
  for y = 1, side do
    steps[y] = {}
    for x = 1, side do steps[y][x] = -1 end
  end
  local queue, head, total = { { x0, y0 } }, 1, 0
  steps[y0][x0] = 0
  while queue[head] do
    local x, y = queue[head][1], queue[head][2]
    head = head + 1
    total = total + steps[y][x]
    for _, step in ipairs(STEPS) do
      local nx, ny = x + step[1], y + step[2]
      if nx >= 1 and ny >= 1 and nx <= side and ny <= side and grid[ny][nx] ~= "#" and steps[ny][nx] < 0 then
        steps[ny][nx] = steps[y][x] + 1
        queue[#queue + 1] = { nx, ny }
      end
    end
  end
  return head - 1, total
end

local side = tonumber(arg[1])
local towns = side * side
local roads = Graph.new(towns)
for town = 2, towns do
  roads:connect(town, town - 1, 1 + random(100))
  local weight = 50 + random(400)
  roads:connect(town, 1 + random(town - 1), weight)
end
local grid = {}
for y = 1, side do
  grid[y] = {}
  for x = 1, side do grid[y][x] = random(100) < 25 and "#" or "." end
end

local travelled, cells, walked = 0, 0, 0
for _ = 1, floor((side + 3) / 4) do
  for _, distance in ipairs(roads:distancesFrom(1 + random(towns))) do travelled = travelled + distance end
  local start = random(side)
  local reached, total = flood(grid, 1 + start, side - start)
  cells = cells + reached
  walked = walked + total
end
print(string.format("%d %d %d", travelled, cells, walked))
