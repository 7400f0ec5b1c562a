-- Large short-lived arrays and strings.
local window = {}
local total = 0
for round = 0, tonumber(arg[1]) - 1 do
  local samples = {}
  for i = 1, 20000 do samples[i] = i - 1 + round end
  local text = ("chunk " .. round .. " "):rep(10000):upper()
  window[round % 8 + 1] = { samples = samples, text = text }
  local older = window[math.floor(round % 8 / 2) + 1]
  total = total + older.samples[round % 20000 + 1] + #older.text
end
print(total)
