-- 64-bit hashing: FNV-1a over the bytes of a xorshift generator.
local band, bxor, lshift, rshift = bit.band, bit.bxor, bit.lshift, bit.rshift

local state = 0x2545f4914f6cdd1dULL
local function nextWord()
  state = bxor(state, lshift(state, 13))
  state = bxor(state, rshift(state, 7))
  state = bxor(state, lshift(state, 17))
  return state
end

local function mix(hash, word)
  for shift = 0, 56, 8 do
    hash = bxor(hash, band(rshift(word, shift), 0xff)) * 0x100000001b3ULL
  end
  return hash
end

local digest = 0xcbf29ce484222325ULL
for _ = 1, tonumber(arg[1]) do digest = mix(digest, nextWord()) end
print((tostring(digest):gsub("ULL", "")))
