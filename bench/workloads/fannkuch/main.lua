-- Pancake flips over every permutation.
local function countFlips(perm, work, n)
  for i = 1, n do work[i] = perm[i] end
  local flips = 0
  while work[1] ~= 1 do
    local low, high = 1, work[1]
    while low < high do
      work[low], work[high] = work[high], work[low]
      low, high = low + 1, high - 1
    end
    flips = flips + 1
  end
  return flips
end

-- Heap's algorithm: each permutation is one swap away from the last.
local function fannkuch(perm, work, turns, n)
  local most, total, level = 0, 0, 2
  while level <= n do
    if turns[level] < level then
      local other = level % 2 == 1 and 1 or turns[level]
      perm[other], perm[level] = perm[level], perm[other]
      turns[level] = turns[level] + 1
      level = 2
      local flips = countFlips(perm, work, n)
      total = total + flips
      if flips > most then most = flips end
    else
      turns[level] = 1
      level = level + 1
    end
  end
  return total * 100 + most
end

local size = tonumber(arg[1])
local perm, work, turns = {}, {}, {}
for i = 1, size do perm[i], work[i], turns[i] = i, i, 1 end
print(fannkuch(perm, work, turns, size))
