-- Objects as maps with string keys: counting, removing and listing.
local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local SYLLABLES = { "ka", "lo", "mi", "nu", "ze", "bo", "vi", "xu", "go", "wy", "qi", "jo" }
local function word()
  local text = SYLLABLES[random(12) + 1]
  for _ = 1, random(5) do text = text .. SYLLABLES[random(12) + 1] end
  return text
end

local counts = {}
local removed = 0
for i = 0, tonumber(arg[1]) - 1 do
  local key = word()
  counts[key] = (counts[key] or 0) + 1
  if i % 8 == 0 then
    local unwanted = word()
    if counts[unwanted] then
      counts[unwanted] = nil
      removed = removed + 1
    end
  end
end

local distinct, letters = 0, 0
for name, count in pairs(counts) do
  distinct = distinct + 1
  letters = letters + #name * count
end
print(distinct .. " words, " .. letters .. " letters, " .. removed .. " removed")
