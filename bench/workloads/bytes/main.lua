-- Scanning a text byte by byte.
local function scan(text)
  local words, lines, numbers, number, inWord = 0, 0, 0, 0, false
  local low, high = 1, 0
  for i = 1, #text do
    local c = text:byte(i)
    low = (low + c) % 65521
    high = (high + low) % 65521
    if c >= 48 and c <= 57 then
      number = number * 10 + c - 48
    else
      numbers = numbers + number
      number = 0
    end
    if c == 32 or c == 10 then
      if c == 10 then lines = lines + 1 end
      inWord = false
    elseif not inWord then
      inWord = true
      words = words + 1
    end
  end
  return words + lines + numbers + low + high
end

local entries = {}
for n = 0, 999 do
  entries[n + 1] = "parcel " .. n * 7919 % 10007 .. " left dock " .. n % 13 .. "  after " .. n % 60 .. " minutes"
end
local log = table.concat(entries, "\n")

local total = 0
for round = 0, tonumber(arg[1]) - 1 do total = total + scan(log) % (1000 + round) end
print(total)
