-- Throwing through several calls, with catch and finally.
local released = 0

local function validate(amount)
  if amount % 7 == 0 then error({ message = "bad amount" }) end
  return amount % 100
end

local function withdraw(amount)
  local ok, result = pcall(validate, amount)
  released = released + 1
  if not ok then error(result) end
  return result + 1
end

local function transfer(amount, hops)
  return hops == 0 and withdraw(amount) or transfer(amount + 1, hops - 1) + 1
end

local total, failures = 0, 0
for i = 0, tonumber(arg[1]) - 1 do
  local ok, result = pcall(transfer, i, i % 4)
  if ok then
    total = total + result
  else
    failures = failures + 1
    total = total + #result.message
  end
end
print(total .. " moved, " .. failures .. " failures, " .. released .. " released")
