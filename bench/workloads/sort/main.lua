-- Sorting records, numbers and strings with a comparator.
local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local checksum = 0
for _ = 1, tonumber(arg[1]) do
  local players = {}
  for id = 0, 1999 do
    players[id + 1] = { id = id, score = random(500), name = "p" .. random(100000) }
  end
  local ranked, scores, names = {}, {}, {}
  for i, player in ipairs(players) do
    ranked[i], scores[i], names[i] = player, player.score * player.id, player.name
  end
  table.sort(ranked, function(a, b)
    if a.score ~= b.score then return a.score > b.score end
    return a.id < b.id
  end)
  table.sort(scores, function(a, b) return a < b end)
  table.sort(names)
  for i = 1, 2000, 50 do
    checksum = (checksum * 31 + ranked[i].id + scores[i] + names[i]:byte(2)) % 1000000007
  end
end
print(checksum)
