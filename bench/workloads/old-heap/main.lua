-- A large long-lived heap under steady change.
local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function openAccount(id)
  return { id = id, owner = { name = "owner" .. id, score = id % 100 }, recent = { id, 0, 0 }, latest = false }
end

local size = tonumber(arg[1])
local accounts = {}
for id = 0, size - 1 do accounts[id + 1] = openAccount(id) end

for step = 0, size * 6 - 1 do
  local slot = random(size) + 1
  local account = accounts[slot]
  if step % 4 == 0 then
    accounts[slot] = openAccount(size + step)
  else
    local amount = random(1000)
    account.latest = { amount = amount, earlier = step % 3 ~= 0 and account.latest }
    account.recent[step % 3 + 1] = amount
  end
end

local total = 0
for _, kept in ipairs(accounts) do
  total = total + kept.owner.score + #kept.owner.name + kept.recent[2]
  local entry = kept.latest
  while entry do
    total = total + entry.amount
    entry = entry.earlier
  end
end
print(total)
