-- Sudoku and queens, solved by one backtracking search that is given closures.
local abs, floor = math.abs, math.floor

local seed = 4242
local function random(limit)
  seed = seed * 16807 % 2147483647
  return seed % limit
end

local tried = 0

-- Counts the ways to make `depth` choices, stopping at `limit`.
local function search(puzzle, limit)
  local depth, options, choose, undo = puzzle.depth, puzzle.options, puzzle.choose, puzzle.undo
  local found = 0
  local function descend(level)
    if level > depth then
      found = found + 1
      return
    end
    for _, option in ipairs(options(level)) do
      tried = tried + 1
      choose(level, option)
      descend(level + 1)
      undo(level, option)
      if found == limit then break end
    end
  end
  descend(1)
  return found
end

local function queens(n)
  local placed = {}
  local function isSafe(row, column)
    for _, queen in ipairs(placed) do
      if queen.column == column or abs(queen.column - column) == row - queen.row then return false end
    end
    return true
  end
  return {
    depth = n,
    options = function(row)
      local safe = {}
      for column = 1, n do
        if isSafe(row, column) then safe[#safe + 1] = column end
      end
      return safe
    end,
    choose = function(row, column) table.insert(placed, { row = row, column = column }) end,
    undo = function() table.remove(placed) end,
  }
end

local function sudoku(board)
  local blanks = {}
  for row, line in ipairs(board) do
    for column, digit in ipairs(line) do
      if digit == 0 then table.insert(blanks, { row, column }) end
    end
  end
  local function fits(row, column, digit)
    local top, left = row - (row - 1) % 3, column - (column - 1) % 3
    for i = 0, 8 do
      if board[row][i + 1] == digit or board[i + 1][column] == digit then return false end
      if board[top + floor(i / 3)][left + i % 3] == digit then return false end
    end
    return true
  end
  local function write(level, digit) board[blanks[level][1]][blanks[level][2]] = digit end
  return {
    depth = #blanks,
    options = function(level)
      local row, column, digits = blanks[level][1], blanks[level][2], {}
      for digit = 1, 9 do
        if fits(row, column, digit) then digits[#digits + 1] = digit end
      end
      return digits
    end,
    choose = write,
    undo = function(level) write(level, 0) end,
  }
end

-- A solved board with about half of its digits rubbed out.
local function deal()
  local offset, board = random(9), {}
  for row = 0, 8 do
    local line = {}
    for column = 0, 8 do
      line[column + 1] = random(100) < 55 and 0 or (row * 3 + floor(row / 3) + column + offset) % 9 + 1
    end
    board[row + 1] = line
  end
  return board
end

local grids, boards = 0, 0
for round = 0, tonumber(arg[1]) - 1 do
  grids = grids + search(sudoku(deal()), 10)
  boards = boards + search(queens(5 + round % 4), 1000)
end
print(string.format("%d %d %d", grids, boards, tried))
