-- A few lines that use a block, a range and JSON.
local squares = {}
for n = 1, tonumber(arg[1]) do squares[n] = n * n end
local total = 0
for _, square in ipairs(squares) do total = total + square end
print('{"squares":[' .. table.concat(squares, ",") .. '],"total":' .. total .. "}")
