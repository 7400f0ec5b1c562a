-- Printing many short lines to a file.
local size = tonumber(arg[1])
for i = 1, size do
  if i % 3 == 0 then print(i * 7) else print("line " .. i .. " of " .. size) end
end
