-- A priority scheduler of tasks that pass messages.
local function class(base)
  local methods = setmetatable({}, base)
  methods.__index = methods
  return methods
end

-- A first-in, first-out list threaded through the `link` of its items.
local Queue = class()

function Queue.new() return setmetatable({ head = false, tail = false }, Queue) end

function Queue:put(item)
  item.link = false
  if self.head then self.tail.link = item else self.head = item end
  self.tail = item
end

function Queue:get()
  local item = self.head
  if item then self.head = item.link end
  return item
end

local Scheduler = class()

function Scheduler.new()
  return setmetatable({ levels = { Queue.new(), Queue.new(), Queue.new() }, switches = 0 }, Scheduler)
end

function Scheduler:send(task, message)
  task.inbox:put(message)
  if not task.ready then
    task.ready = true
    self.levels[task.priority]:put(task)
  end
end

function Scheduler:pick()
  for level = 1, 3 do
    local task = self.levels[level]:get()
    if task then return task end
  end
end

function Scheduler:run()
  local task = self:pick()
  while task do
    self.switches = self.switches + 1
    task:handle(task.inbox:get(), self)
    if task.inbox.head then self.levels[task.priority]:put(task) else task.ready = false end
    task = self:pick()
  end
end

local function newTask(kind, priority, task)
  task.priority, task.inbox, task.ready, task.link = priority, Queue.new(), false, false
  return setmetatable(task, kind)
end

local Disk = class()
function Disk.new() return newTask(Disk, 1, { position = 0 }) end
function Disk:handle(message, system)
  self.position = (self.position + message.value) % 4093
  message.value = self.position
  system:send(message.client, message)
end

local Worker = class()
function Worker.new(disk) return newTask(Worker, 3, { disk = disk }) end
function Worker:handle(message, system)
  message.value = (message.value * 31 + 7) % 65521
  system:send(message.value % 3 == 0 and message.client or self.disk, message)
end

local Router = class()
function Router.new(workers) return newTask(Router, 2, { workers = workers }) end
function Router:handle(message, system)
  system:send(self.workers[message.value % #self.workers + 1], message)
end

local Client = class()
function Client.new(router, requests)
  return newTask(Client, 3, { router = router, remaining = requests, checksum = 0 })
end
function Client:handle(message, system)
  self.checksum = (self.checksum + message.value) % 1000003
  if self.remaining > 0 then
    self.remaining = self.remaining - 1
    system:send(self.router, { link = false, client = self, value = self.checksum })
  end
end

local scheduler = Scheduler.new()
local storage = Disk.new()
local front = Router.new({ Worker.new(storage), Worker.new(storage), Worker.new(storage) })
local clients = {}
for i = 1, 10 do
  clients[i] = Client.new(front, tonumber(arg[1]))
  scheduler:send(clients[i], { link = false, client = clients[i], value = i - 1 })
end
scheduler:run()
local checksum = 0
for _, client in ipairs(clients) do checksum = checksum + client.checksum end
print(scheduler.switches .. " switches, checksum " .. checksum)
