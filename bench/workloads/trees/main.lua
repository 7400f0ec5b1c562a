-- Short-lived binary trees.
local Tree = {}
Tree.__index = Tree

function Tree.new(left, right)
  return setmetatable({ left = left, right = right }, Tree)
end

function Tree:count()
  return self.left and 1 + self.left:count() + self.right:count() or 1
end

local function grow(depth)
  return depth == 0 and Tree.new(nil, nil) or Tree.new(grow(depth - 1), grow(depth - 1))
end

local kept = grow(10)
local nodes = 0
for round = 0, tonumber(arg[1]) - 1 do nodes = nodes + grow(4 + round % 11):count() end
print(nodes .. " nodes, " .. kept:count() .. " kept")
