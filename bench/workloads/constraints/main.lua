-- A finite-domain constraint solver with propagation and backtracking.
local band, bor, bnot, lshift, rshift = bit.band, bit.bor, bit.bnot, bit.lshift, bit.rshift

local function class(base)
  local methods = setmetatable({}, base)
  methods.__index = methods
  return methods
end

-- A domain is a set of small numbers, one bit each.
local Variable = class()
function Variable.new(domain) return setmetatable({ domain = domain, watchers = {} }, Variable) end
function Variable:isFixed() return band(self.domain, self.domain - 1) == 0 end

local Apart = class()
function Apart.new(from, to, gap) return setmetatable({ from = from, to = to, gap = gap }, Apart) end
function Apart:propagate(solver)
  if not self.from:isFixed() then return true end
  local one = self.from.domain
  return solver:narrow(self.to, bnot(bor(one, lshift(one, self.gap), rshift(one, self.gap))))
end

local Below = class()
function Below.new(low, high) return setmetatable({ low = low, high = high }, Below) end
function Below:propagate(solver)
  local least = band(self.low.domain, -self.low.domain)
  return solver:narrow(self.high, bnot(least * 2 - 1))
end

local Solver = class()
function Solver.new(variables)
  return setmetatable({ variables = variables, trail = {}, pending = {}, nodes = 0 }, Solver)
end

function Solver:narrow(variable, mask)
  local domain = band(variable.domain, mask)
  if domain == variable.domain then return true end
  if domain == 0 then return false end
  self.trail[#self.trail + 1] = { variable = variable, domain = variable.domain }
  variable.domain = domain
  self.pending[#self.pending + 1] = variable
  return true
end

function Solver:settle()
  while #self.pending > 0 do
    for _, constraint in ipairs(table.remove(self.pending).watchers) do
      if not constraint:propagate(self) then
        self.pending = {}
        return false
      end
    end
  end
  return true
end

function Solver:undo(mark)
  while #self.trail > mark do
    local change = table.remove(self.trail)
    change.variable.domain = change.domain
  end
end

function Solver:search(index)
  if index > #self.variables then return 1 end
  local variable = self.variables[index]
  local solutions, rest = 0, variable.domain
  while rest ~= 0 do
    local mark = #self.trail
    self.nodes = self.nodes + 1
    if self:narrow(variable, band(rest, -rest)) and self:settle() then
      solutions = solutions + self:search(index + 1)
    end
    self:undo(mark)
    rest = band(rest, rest - 1)
  end
  return solutions
end

-- Queens on a board, with the first one left of the last to rule out mirror images.
local function queensProblem(size)
  local queens = {}
  for i = 1, size do queens[i] = Variable.new(lshift(1, size) - 1) end
  for a = 1, size do
    for b = 1, size do
      if a ~= b then table.insert(queens[a].watchers, Apart.new(queens[a], queens[b], math.abs(a - b))) end
    end
  end
  table.insert(queens[1].watchers, Below.new(queens[1], queens[size]))
  return Solver.new(queens)
end

local found, tried = 0, 0
for round = 0, tonumber(arg[1]) - 1 do
  local problem = queensProblem(5 + round % 6)
  found = found + problem:search(1)
  tried = tried + problem.nodes
end
print(found .. " solutions, " .. tried .. " nodes")
