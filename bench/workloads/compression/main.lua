-- Compressing a text and restoring it, with LZW and with Huffman codes.
local band, rshift, char = bit.band, bit.rshift, string.char

local WORDS = {}
for word in ("the river bends past a mill where seven quiet boats wait for morning light and no one rows"):gmatch("%S+") do
  WORDS[#WORDS + 1] = word
end
local MAX_CODES = 4096

local seed = 99
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local function prose(count)
  local words = {}
  for i = 1, count do words[i] = WORDS[1 + random(#WORDS)] .. (random(9) == 0 and ". " or " ") end
  return table.concat(words)
end

local function lzwEncode(text)
  local known, size, codes, phrase = {}, 128, {}, ""
  for code = 1, 127 do known[char(code)] = code end
  for i = 1, #text do
    local letter = text:sub(i, i)
    local longer = phrase .. letter
    if known[longer] then
      phrase = longer
    else
      codes[#codes + 1] = known[phrase]
      if size < MAX_CODES then known[longer], size = size, size + 1 end
      phrase = letter
    end
  end
  codes[#codes + 1] = known[phrase]
  return codes
end

local function lzwDecode(codes)
  local known, pieces, previous = {}, {}, ""
  for code = 1, 127 do known[code] = char(code) end
  for i, code in ipairs(codes) do
    local phrase = known[code] or previous .. previous:sub(1, 1)
    if previous ~= "" and #known + 1 < MAX_CODES then known[#known + 1] = previous .. phrase:sub(1, 1) end
    pieces[i] = phrase
    previous = phrase
  end
  return table.concat(pieces)
end

local BitWriter = {}
BitWriter.__index = BitWriter

function BitWriter.new() return setmetatable({ bytes = {}, pending = 0, count = 0 }, BitWriter) end
function BitWriter:write(digit)
  self.pending = self.pending * 2 + digit
  self.count = self.count + 1
  if self.count == 8 then
    self.bytes[#self.bytes + 1] = self.pending
    self.pending, self.count = 0, 0
  end
end
function BitWriter:finish()
  while self.count > 0 do self:write(0) end
  return self.bytes
end

local function huffmanTree(text)
  local counts, nodes = {}, {}
  for symbol = 1, 127 do counts[symbol] = 0 end
  for i = 1, #text do counts[text:byte(i)] = counts[text:byte(i)] + 1 end
  for symbol, weight in ipairs(counts) do
    if weight > 0 then nodes[#nodes + 1] = { weight = weight, symbol = symbol } end
  end
  while #nodes > 1 do
    table.sort(nodes, function(a, b) return a.weight > b.weight or a.weight == b.weight and a.symbol > b.symbol end)
    local left = table.remove(nodes)
    local right = table.remove(nodes)
    table.insert(nodes, { weight = left.weight + right.weight, symbol = left.symbol, left = left, right = right })
  end
  return nodes[1]
end

local function appended(list, value)
  local longer = { unpack(list) }
  longer[#longer + 1] = value
  return longer
end

local function huffmanEncode(tree, text)
  local paths, out = {}, BitWriter.new()
  local function walk(node, path)
    if node.left then
      walk(node.left, appended(path, 0))
      walk(node.right, appended(path, 1))
    else
      paths[node.symbol] = path
    end
  end
  walk(tree, {})
  for i = 1, #text do
    for _, digit in ipairs(paths[text:byte(i)]) do out:write(digit) end
  end
  return out:finish()
end

local function huffmanDecode(tree, bytes, count)
  local letters, position = {}, 0
  for i = 1, count do
    local node = tree
    while node.left do
      node = band(rshift(bytes[rshift(position, 3) + 1], 7 - position % 8), 1) == 1 and node.right or node.left
      position = position + 1
    end
    letters[i] = char(node.symbol)
  end
  return table.concat(letters)
end

local size = tonumber(arg[1])
local plain, lzw, huffman, restored = 0, 0, 0, 0
for _ = 1, size do
  local text = prose(50 * size)
  local codes, tree = lzwEncode(text), huffmanTree(text)
  local bytes = huffmanEncode(tree, text)
  plain = plain + #text
  lzw = lzw + #codes
  huffman = huffman + #bytes
  if lzwDecode(codes) == text and huffmanDecode(tree, bytes, #text) == text then restored = restored + 1 end
end
print(string.format("%d %d %d %d", plain, lzw, huffman, restored))
