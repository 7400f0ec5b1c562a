-- The sieve of Eratosthenes, repeated over one array.
local function countPrimes(flags, limit)
  for i = 1, limit do flags[i] = 1 end
  local count = 0
  for p = 2, limit do
    if flags[p] == 1 then
      count = count + 1
      for k = p + p, limit, p do flags[k] = 0 end
    end
  end
  return count
end

local rounds = tonumber(arg[1])
local flags = {}
local total = 0
for round = 0, rounds - 1 do total = total + countPrimes(flags, 50000 + round) end
print(total)
