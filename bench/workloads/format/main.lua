-- Formatting numbers and strings into columns.
local UNITS = { "kg", "litre", "box", "m" }

local checksum, last = 0, ""
for i = 0, tonumber(arg[1]) - 1 do
  local price = i % 9973 * 0.37
  last = string.format("%06d %-8s %10.2f 0x%04x", i, UNITS[i % 4 + 1], price, i * 7 % 65536)
  checksum = (checksum * 31 + last:byte(i % #last + 1)) % 1000000007
end
print(last)
print(checksum)
