-- Dynamic programming on strings: edit distance, common subsequences and memoized recursion.
local min, max = math.min, math.max
local BASES = { "A", "C", "G", "T" }

local seed = 77
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function strand(length)
  local letters = {}
  for i = 1, length do letters[i] = BASES[1 + random(4)] end
  return table.concat(letters)
end

local function mutate(text)
  local result = {}
  for letter in text:gmatch(".") do
    local dice = random(20)
    if dice < 2 then result[#result + 1] = BASES[1 + random(4)] end
    if dice > 0 and dice < 19 then result[#result + 1] = letter end
  end
  return table.concat(result)
end

local function editDistance(a, b)
  local cost = {}
  for i = 0, #a do cost[i] = { [0] = i } end
  for j = 0, #b do cost[0][j] = j end
  for i = 1, #a do
    for j = 1, #b do
      local change = a:byte(i) == b:byte(j) and 0 or 1
      cost[i][j] = min(cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change)
    end
  end
  return cost[#a][#b]
end

local function commonSubsequence(a, b)
  local n, m, longest = #a, #b, {}
  for i = 0, n do
    longest[i] = {}
    for j = 0, m do longest[i][j] = 0 end
  end
  for i = 1, n do
    for j = 1, m do
      if a:byte(i) == b:byte(j) then
        longest[i][j] = longest[i - 1][j - 1] + 1
      else
        longest[i][j] = max(longest[i - 1][j], longest[i][j - 1])
      end
    end
  end
  local common = ""
  while n > 0 and m > 0 do
    if a:byte(n) == b:byte(m) then
      common = a:sub(n, n) .. common
      n, m = n - 1, m - 1
    elseif longest[n - 1][m] >= longest[n][m - 1] then
      n = n - 1
    else
      m = m - 1
    end
  end
  return common
end

local function longestPalindrome(text)
  local memo = {}
  local function within(first, last)
    if first >= last then return last - first + 1 end
    local key = first .. "," .. last
    if not memo[key] then
      memo[key] = text:byte(first) == text:byte(last)
        and within(first + 1, last - 1) + 2
        or max(within(first + 1, last), within(first, last - 1))
    end
    return memo[key]
  end
  return within(1, #text)
end

local size = tonumber(arg[1])
local edits, shared, mirrored = 0, 0, 0
for _ = 1, size do
  local original = strand(30 + size)
  local copy = mutate(original)
  local common = commonSubsequence(original, copy)
  edits = edits + editDistance(original, copy)
  shared = shared + #common
  mirrored = mirrored + longestPalindrome(common:sub(1, 60))
end
print(string.format("%d %d %d", edits, shared, mirrored))
