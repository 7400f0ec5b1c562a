-- Calls through inheritance and mixins.
local function class(...)
  local methods = {}
  for _, source in ipairs({ ... }) do
    for name, method in pairs(source) do methods[name] = method end
  end
  methods.__index = methods
  return methods
end

local Overtime = {}
function Overtime:bonus(hours) return hours > 40 and (hours - 40) * self:rate() or 0 end

local Unionised = {}
function Unionised:dues() return 3 + self:rate() % 4 end

local Employee = class()
function Employee:new(grade, reports)
  return setmetatable({ grade = grade, reports = reports, earned = 0 }, self)
end
function Employee:rate() return 10 + self.grade end
function Employee:bonus() return 0 end
function Employee:dues() return 0 end
function Employee:pay(hours)
  self.earned = self.earned + hours * self:rate() + self:bonus(hours) - self:dues()
end
function Employee:earnings() return self.earned end

local Clerk = class(Employee, Unionised)

local Engineer = class(Employee, Overtime)
function Engineer:rate() return Employee.rate(self) * 2 end

local Mechanic = class(Engineer, Unionised)
function Mechanic:rate() return Engineer.rate(self) - 5 end

local Manager = class(Employee)
function Manager:bonus() return self.reports * 7 end

local Director = class(Manager)
function Director:bonus(hours) return Manager.bonus(self, hours) + hours end

local staff = {}
for i = 0, 199 do
  local kind = i * 7 % 11 % 5
  if kind == 0 then staff[i + 1] = Clerk:new(i % 9)
  elseif kind == 1 then staff[i + 1] = Engineer:new(i % 9)
  elseif kind == 2 then staff[i + 1] = Mechanic:new(i % 9)
  elseif kind == 3 then staff[i + 1] = Manager:new(i % 9, i % 4)
  else staff[i + 1] = Director:new(i % 9, 12) end
end

for week = 0, tonumber(arg[1]) - 1 do
  for i = 1, #staff do staff[i]:pay(35 + (week + i - 1) % 12) end
end
local sum = 0
for _, person in ipairs(staff) do sum = sum + person:earnings() end
print(sum)
