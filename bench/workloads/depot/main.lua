-- A delivery business: events, stock, pricing, routing, book-keeping and reports.

local PLACED, WAITING, PACKED, DELIVERED, CANCELLED = 1, 2, 3, 4, 5

local DAY = 1440
local TOWNS = 36
local PRODUCTS = 120
local CATEGORIES = { "tools", "garden", "kitchen", "toys", "paper" }
local MONTH_DAYS = { 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31 }

local push, pop, concat, floor, min = table.insert, table.remove, table.concat, math.floor, math.min

local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function class(base)
  local methods = setmetatable({}, base)
  methods.__index = methods
  return methods
end

local function sortedKeys(map)
  local keys = {}
  for key in pairs(map) do push(keys, key) end
  table.sort(keys)
  return keys
end

---- Numbers, money and dates ----

local function quotient(a, b) return floor(a / b) end

local function percent(amount, rate) return quotient(amount * rate + 50, 100) end

local function twoDigits(n) return n < 10 and "0" .. n or tostring(n) end

local function money(cents)
  if cents < 0 then return "-" .. money(-cents) end
  return quotient(cents, 100) .. "." .. twoDigits(cents % 100)
end

local function dateOf(minute)
  local day = quotient(minute, DAY) % 365
  local month = 1
  while day >= MONTH_DAYS[month] do
    day = day - MONTH_DAYS[month]
    month = month + 1
  end
  return { month = month, day = day + 1, weekday = quotient(minute, DAY) % 7 }
end

local function stamp(minute)
  local date = dateOf(minute)
  local hour = quotient(minute % DAY, 60)
  return twoDigits(date.month) .. "-" .. twoDigits(date.day) .. " " .. twoDigits(hour) .. ":" .. twoDigits(minute % 60)
end

local function checkDigit(number)
  local total, place = 0, 0
  while number > 0 do
    local digit = number % 10 * (place % 2 == 0 and 2 or 1)
    total = total + (digit > 9 and digit - 9 or digit)
    number = quotient(number, 10)
    place = place + 1
  end
  return (10 - total % 10) % 10
end

---- Containers ----

local Heap = class()

function Heap.new() return setmetatable({ entries = {}, serial = 0 }, Heap) end
function Heap:isEmpty() return #self.entries == 0 end
function Heap:before(a, b) return a.key < b.key or (a.key == b.key and a.serial < b.serial) end

function Heap:insert(key, value)
  local entry = { key = key, serial = self.serial, value = value }
  self.serial = self.serial + 1
  local at = #self.entries + 1
  while at > 1 do
    local parent = floor(at / 2)
    if not self:before(entry, self.entries[parent]) then break end
    self.entries[at] = self.entries[parent]
    at = parent
  end
  self.entries[at] = entry
end

function Heap:extract()
  local top = self.entries[1]
  local last = pop(self.entries)
  local count = #self.entries
  if count == 0 then return top end
  local at = 1
  while at * 2 <= count do
    local child = at * 2
    if child < count and self:before(self.entries[child + 1], self.entries[child]) then child = child + 1 end
    if not self:before(self.entries[child], last) then break end
    self.entries[at] = self.entries[child]
    at = child
  end
  self.entries[at] = last
  return top
end

-- Keeps the most recently used entries, in a ring through a sentinel.
local Cache = class()

function Cache.new(capacity)
  local ring = { key = "" }
  ring.newer, ring.older = ring, ring
  return setmetatable({ capacity = capacity, nodes = {}, used = 0, misses = 0, ring = ring }, Cache)
end

function Cache:unlink(node)
  node.newer.older = node.older
  node.older.newer = node.newer
end

function Cache:fetch(key, compute)
  local node = self.nodes[key]
  if node then
    self:unlink(node)
  else
    self.misses = self.misses + 1
    self.used = self.used + 1
    if self.used > self.capacity then self:evict() end
    node = { key = key, value = compute(), newer = false, older = false }
    self.nodes[key] = node
  end
  node.older = self.ring.older
  node.newer = self.ring
  self.ring.older.newer = node
  self.ring.older = node
  return node.value
end

function Cache:evict()
  local oldest = self.ring.newer
  self:unlink(oldest)
  self.nodes[oldest.key] = nil
  self.used = self.used - 1
end

local SearchTree = class()

function SearchTree.new() return setmetatable({ root = false }, SearchTree) end

function SearchTree:attach(node, key, value)
  if not node then return { key = key, value = value, left = false, right = false } end
  if key < node.key then
    node.left = self:attach(node.left, key, value)
  else
    node.right = self:attach(node.right, key, value)
  end
  return node
end

function SearchTree:insert(key, value) self.root = self:attach(self.root, key, value) end

function SearchTree:lookUp(key)
  local node = self.root
  while node and node.key ~= key do
    if key < node.key then node = node.left else node = node.right end
  end
  return node and node.value
end

function SearchTree:walk(node, visit)
  if not node then return end
  self:walk(node.left, visit)
  visit(node.value)
  self:walk(node.right, visit)
end

local Histogram = class()

function Histogram.new(width) return setmetatable({ width = width, buckets = {}, count = 0 }, Histogram) end

function Histogram:record(value)
  local index = quotient(value, self.width) + 1
  while #self.buckets < index do push(self.buckets, 0) end
  self.buckets[index] = self.buckets[index] + 1
  self.count = self.count + 1
end

function Histogram:percentile(rate)
  local wanted = percent(self.count, rate)
  for i, count in ipairs(self.buckets) do
    wanted = wanted - count
    if wanted <= 0 then return (i - 1) * self.width end
  end
  return 0
end

---- Roads ----

local Roads = class()

function Roads.new() return setmetatable({ links = {}, cache = Cache.new(28) }, Roads) end

function Roads:connect(a, b)
  local minutes = 10 + random(30)
  push(self.links[a], { town = b, minutes = minutes })
  push(self.links[b], { town = a, minutes = minutes })
end

function Roads:lay()
  for town = 1, TOWNS do self.links[town] = {} end
  for town = 1, TOWNS do
    if town % 6 ~= 0 then self:connect(town, town + 1) end
    if town + 6 <= TOWNS then self:connect(town, town + 6) end
  end
end

function Roads:shortestFrom(start)
  local best = {}
  for town = 1, #self.links do best[town] = -1 end
  local frontier = Heap.new()
  frontier:insert(0, start)
  while not frontier:isEmpty() do
    local entry = frontier:extract()
    if best[entry.value] < 0 then
      best[entry.value] = entry.key
      for _, link in ipairs(self.links[entry.value]) do
        if best[link.town] < 0 then frontier:insert(entry.key + link.minutes, link.town) end
      end
    end
  end
  return best
end

function Roads:minutes(from, to)
  return self.cache:fetch("town" .. from, function() return self:shortestFrom(from) end)[to]
end

---- Book-keeping ----

local Ledger = class()

function Ledger.new() return setmetatable({ balances = {}, journal = {}, digest = 0 }, Ledger) end

function Ledger:post(minute, debit, credit, amount, note)
  self.balances[debit] = (self.balances[debit] or 0) + amount
  self.balances[credit] = (self.balances[credit] or 0) - amount
  push(self.journal, concat({ stamp(minute), debit, credit, money(amount), note }, ","))
end

function Ledger:closeDay()
  for _, line in ipairs(self.journal) do
    local fields = {}
    for field in line:gmatch("[^,]+") do push(fields, field) end
    local text = fields[1] .. fields[4]
    for i = 1, #text do self.digest = (self.digest * 31 + text:byte(i)) % 1000003 end
    self.digest = self.digest + #fields[5]
  end
  self.journal = {}
end

function Ledger:statement()
  local rows = {}
  for i, name in ipairs(sortedKeys(self.balances)) do rows[i] = name .. " " .. money(self.balances[name]) end
  return concat(rows, ", ")
end

---- Stock ----

local Product = class()

function Product.new(number)
  return setmetatable({
    code = "P" .. number .. checkDigit(number),
    category = CATEGORIES[number % 5 + 1],
    price = 200 + random(5000),
    weight = 1 + random(12),
    batches = {},
    onHand = 0,
    onOrder = false,
    sold = 0,
  }, Product)
end

function Product:receive(quantity, cost)
  push(self.batches, { quantity = quantity, cost = cost })
  self.onHand = self.onHand + quantity
  self.onOrder = false
end

-- Takes from the oldest batches first, and gives what the goods cost.
function Product:withdraw(quantity)
  local cost = 0
  self.onHand = self.onHand - quantity
  self.sold = self.sold + quantity
  while quantity > 0 do
    local batch = self.batches[1]
    local taken = min(batch.quantity, quantity)
    cost = cost + taken * batch.cost
    batch.quantity = batch.quantity - taken
    quantity = quantity - taken
    if batch.quantity == 0 then pop(self.batches, 1) end
  end
  return cost
end

---- Customers and prices ----

local Customer = class()
function Customer:new(number)
  return setmetatable({ name = "customer" .. number, town = 2 + random(TOWNS - 1), spent = 0 }, self)
end
function Customer:discount() return 0 end
function Customer:paymentDelay() return 0 end
function Customer:patience() return 2 * DAY end

local Member = class(Customer)
function Member:discount() return self.spent > 500000 and 6 or 3 end

local Business = class(Customer)
function Business:discount() return 8 end
function Business:paymentDelay() return 5 * DAY end
function Business:patience() return Customer.patience(self) * 2 end

local BulkRule = class()
function BulkRule.new(least, rate) return setmetatable({ least = least, rate = rate }, BulkRule) end
function BulkRule:saving(order)
  local total = 0
  for _, line in ipairs(order.lines) do
    if line.quantity >= self.least then total = total + percent(line.amount, self.rate) end
  end
  return total
end

local SeasonRule = class()
function SeasonRule.new(category, from, to)
  return setmetatable({ category = category, from = from, to = to }, SeasonRule)
end
function SeasonRule:saving(order, date)
  if date.month < self.from or date.month > self.to then return 0 end
  local total = 0
  for _, line in ipairs(order.lines) do
    if line.product.category == self.category then total = total + percent(line.amount, 15) end
  end
  return total
end

local WeekdayRule = class()
function WeekdayRule.new(weekday) return setmetatable({ weekday = weekday }, WeekdayRule) end
function WeekdayRule:saving(order, date)
  return date.weekday == self.weekday and min(500, percent(order.gross, 10)) or 0
end

local LoyaltyRule = class()
function LoyaltyRule.new() return setmetatable({}, LoyaltyRule) end
function LoyaltyRule:saving(order) return percent(order.gross, order.customer:discount()) end

local Order = class()

function Order.new(number, customer, placedAt)
  return setmetatable({
    number = number,
    customer = customer,
    placedAt = placedAt,
    lines = {},
    gross = 0,
    net = 0,
    weight = 0,
    state = PLACED,
  }, Order)
end

function Order:add(product, quantity)
  for _, line in ipairs(self.lines) do
    if line.product.code == product.code then return end
  end
  push(self.lines, { product = product, quantity = quantity, amount = product.price * quantity })
  self.gross = self.gross + product.price * quantity
  self.weight = self.weight + product.weight * quantity
end

function Order:isInStock()
  for _, line in ipairs(self.lines) do
    if line.product.onHand < line.quantity then return false end
  end
  return true
end

function Order:reference() return "order " .. self.number .. "-" .. checkDigit(self.number) end

---- The state of the business ----

local now = 0
local agenda = Heap.new()
local roads = Roads.new()
local ledger = Ledger.new()
local catalogue = SearchTree.new()
local codes, customers, backlog, dock, trucks = {}, {}, {}, {}, {}
local waiting = Histogram.new(30)
local outcomes = { 0, 0, 0, 0, 0 }
local rules = {
  BulkRule.new(4, 5),
  SeasonRule.new("garden", 3, 6),
  SeasonRule.new("toys", 11, 12),
  WeekdayRule.new(2),
  LoyaltyRule.new(),
}

local function later(delay, action) agenda:insert(now + delay, action) end

local function moveTo(order, state)
  order.state = state
  outcomes[state] = outcomes[state] + 1
end

local function restock(product)
  if product.onOrder or product.onHand >= 10 then return end
  product.onOrder = true
  local cost = percent(product.price, 50 + random(20))
  later(DAY + random(2 * DAY), function()
    product:receive(30, cost)
    ledger:post(now, "stock", "cash", 30 * cost, product.code)
  end)
end

local function pack(order)
  local cost = 0
  for _, line in ipairs(order.lines) do
    cost = cost + line.product:withdraw(line.quantity)
    restock(line.product)
  end
  ledger:post(now, "goods", "stock", cost, order:reference())
  moveTo(order, PACKED)
  push(dock, order)
end

local function validate(order)
  if order.weight > 150 then error({ message = "too heavy" }) end
  if order.gross < 400 then error({ message = "too small" }) end
end

local refusals = {}
local ordersTaken = 0

local function takeOrder()
  ordersTaken = ordersTaken + 1
  local order = Order.new(ordersTaken, customers[random(#customers) + 1], now)
  for _ = 1, 1 + random(4) do
    local product = catalogue:lookUp(codes[random(PRODUCTS) + 1])
    order:add(product, 1 + random(5))
  end
  local ok, failure = pcall(validate, order)
  if not ok then
    refusals[failure.message] = (refusals[failure.message] or 0) + 1
    return
  end
  local date = dateOf(now)
  order.net = order.gross
  for _, rule in ipairs(rules) do order.net = order.net - rule:saving(order, date) end
  moveTo(order, PLACED)
  if order:isInStock() then
    pack(order)
  else
    moveTo(order, WAITING)
    push(backlog, order)
  end
end

local function reviewBacklog()
  local remaining = {}
  for _, order in ipairs(backlog) do
    if order:isInStock() then
      pack(order)
    elseif now - order.placedAt > order.customer:patience() then
      moveTo(order, CANCELLED)
    else
      push(remaining, order)
    end
  end
  backlog = remaining
end

local function deliver(order)
  local customer = order.customer
  local tax = percent(order.net, 20)
  moveTo(order, DELIVERED)
  waiting:record(now - order.placedAt)
  customer.spent = customer.spent + order.net
  ledger:post(now, "debtors", "sales", order.net, order:reference())
  ledger:post(now, "debtors", "tax", tax, customer.name)
  later(customer:paymentDelay(), function()
    ledger:post(now, "cash", "debtors", order.net + tax, customer.name:upper())
  end)
end

---- Transport ----

local Truck = class()

function Truck.new(name, capacity)
  return setmetatable({ name = name, capacity = capacity, busy = false, driven = 0 }, Truck)
end

function Truck:load()
  local cargo, left, room = {}, {}, self.capacity
  for _, order in ipairs(dock) do
    if order.weight <= room then
      room = room - order.weight
      push(cargo, order)
    else
      push(left, order)
    end
  end
  dock = left
  return cargo
end

function Truck:takeNearest(cargo, town)
  local nearest, shortest = 1, 100000
  for i = 1, #cargo do
    local minutes = roads:minutes(town, cargo[i].customer.town)
    if minutes < shortest then nearest, shortest = i, minutes end
  end
  local chosen = cargo[nearest]
  cargo[nearest] = cargo[#cargo]
  pop(cargo)
  return chosen
end

function Truck:dropOff(order, delay)
  later(delay, function() deliver(order) end)
end

function Truck:depart()
  local cargo = self:load()
  local town, elapsed = 1, 0
  while #cargo > 0 do
    local order = self:takeNearest(cargo, town)
    elapsed = elapsed + roads:minutes(town, order.customer.town) + 5
    town = order.customer.town
    self:dropOff(order, elapsed)
  end
  elapsed = elapsed + roads:minutes(town, 1)
  self.busy = true
  self.driven = self.driven + elapsed
  later(elapsed, function() self:comeBack(elapsed) end)
end

function Truck:comeBack(minutes)
  self.busy = false
  ledger:post(now, "fuel", "cash", minutes * 35, self.name)
end

local function dispatchTrucks()
  for _, truck in ipairs(trucks) do
    if not truck.busy and #dock > 0 then truck:depart() end
  end
end

---- Reports ----

local function bestSellers(count)
  local products = {}
  catalogue:walk(catalogue.root, function(product) push(products, product) end)
  table.sort(products, function(a, b)
    if a.sold ~= b.sold then return a.sold > b.sold end
    return a.code < b.code
  end)
  return { unpack(products, 1, count) }
end

local function reviewPrices()
  for _, product in ipairs(bestSellers(5)) do product.price = min(9000, percent(product.price, 102)) end
end

local function report()
  local leaders, refused, driven = {}, {}, 0
  for i, product in ipairs(bestSellers(3)) do leaders[i] = product.code .. " x" .. product.sold end
  for i, reason in ipairs(sortedKeys(refusals)) do refused[i] = reason .. " " .. refusals[reason] end
  for _, truck in ipairs(trucks) do driven = driven + truck.driven end
  print("orders: " .. concat(outcomes, " "))
  print("refused: " .. concat(refused, ", "))
  print("best sellers: " .. concat(leaders, ", "))
  print("minutes to deliver: " .. waiting:percentile(50) .. " " .. waiting:percentile(95))
  print("driven " .. driven .. ", routes worked out " .. roads.cache.misses)
  print(ledger:statement())
  print("journal " .. ledger.digest)
end

---- The simulation ----

local function every(period, action)
  later(period, function()
    action()
    every(period, action)
  end)
end

local function setUp()
  roads:lay()
  for i = 0, PRODUCTS - 1 do
    local product = Product.new(1000 + i * 7919 % 9000)
    product:receive(15, percent(product.price, 60))
    catalogue:insert(product.code, product)
    push(codes, product.code)
  end
  for n = 0, 89 do
    push(customers, (n % 6 == 0 and Business or n % 3 == 0 and Member or Customer):new(n))
  end
  for t = 0, 5 do push(trucks, Truck.new("truck" .. t, 250 + t * 40)) end

  every(17, takeOrder)
  every(120, dispatchTrucks)
  every(360, reviewBacklog)
  every(DAY, function() ledger:closeDay() end)
  every(7 * DAY, reviewPrices)
end

setUp()
local closing = tonumber(arg[1]) * DAY
while now < closing do
  local event = agenda:extract()
  now = event.key
  event.value()
end
report()
