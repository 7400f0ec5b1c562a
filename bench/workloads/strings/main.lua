-- Building, splitting, trimming, replacing and joining strings.
local CITIES = { "oslo", "lima", "new delhi", "cape town", "kyoto", "san jose", "accra" }

local function split(text, separator)
  local pieces, start = {}, 1
  while true do
    local at = text:find(separator, start, true)
    pieces[#pieces + 1] = text:sub(start, at and at - 1)
    if not at then return pieces end
    start = at + #separator
  end
end

local function buildTable(round)
  local lines = {}
  for i = 0, 199 do
    lines[i + 1] = "item-" .. (round + i) .. ", " .. CITIES[(round + i) % 7 + 1] .. " ," .. (i * 37 % 1000) .. "\n"
  end
  return table.concat(lines)
end

local total = 0
for round = 0, tonumber(arg[1]) - 1 do
  local rows = {}
  for _, line in ipairs(split(buildTable(round), "\n")) do
    if line ~= "" then
      local fields = split(line, ",")
      local name, city, amount = fields[1], fields[2], fields[3]
      local place = city:match("^%s*(.-)%s*$"):gsub(" ", "_"):upper()
      if place:sub(1, 1) == "N" or name:sub(-1) == "7" then total = total + tonumber(amount) end
      rows[#rows + 1] = table.concat({ place, name:sub(6), amount }, "|")
    end
  end
  local report = table.concat(rows, ";")
  total = total + #report + report:find("KYOTO", 1, true) - 1
end
print(total)
