-- A tool chain for a small language: lexer, parser, checker, optimizer, printer and two back ends.

local NUMBER, NAME, KEYWORD, SYMBOL, END = 0, 1, 2, 3, 4
local CONST, LOAD, STORE, UNARY, BINARY, BINARY_CONST, JUMP, JUMP_ZERO, CALL, RETURN, PRINT =
  0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10

local MODULUS = 10007
local KEYWORDS = { let = 1, ["if"] = 1, ["else"] = 1, ["while"] = 1, print = 1, fn = 1, ["return"] = 1 }
local PRECEDENCE = {
  ["=="] = 1, ["!="] = 1, ["<"] = 2, [">"] = 2, ["+"] = 3, ["-"] = 3, ["*"] = 4, ["/"] = 4, ["%"] = 4,
}
local OPERATORS = { "+", "+", "-", "*", "*", "/", "%", "<", ">", "==", "!=" }

local push, pop, concat = table.insert, table.remove, table.concat

local seed = 42
local function random(limit)
  seed = seed * 48271 % 2147483647
  return seed % limit
end

local function class(base)
  local methods = setmetatable({}, base)
  methods.__index = methods
  return methods
end

local function map(list, f)
  local out = {}
  for i = 1, #list do out[i] = f(list[i]) end
  return out
end

---- Arithmetic, shared by the optimizer and both back ends ----

local function applyBinary(op, a, b)
  if op == "+" then return (a + b) % MODULUS
  elseif op == "-" then return (a - b + MODULUS) % MODULUS
  elseif op == "*" then return a * b % MODULUS
  elseif op == "/" then return b == 0 and 0 or math.floor(a / b)
  elseif op == "%" then return b == 0 and 0 or a % b
  elseif op == "<" then return a < b and 1 or 0
  elseif op == ">" then return a > b and 1 or 0
  elseif op == "==" then return a == b and 1 or 0
  else return a ~= b and 1 or 0 end
end

local function applyUnary(op, a)
  if op == "-" then return (MODULUS - a) % MODULUS end
  return a == 0 and 1 or 0
end

local function hashText(text)
  local hash = 7
  for i = 1, #text do hash = (hash * 33 + text:byte(i)) % 1000003 end
  return hash
end

---- Random source text ----

local Author = class()

function Author.new() return setmetatable({ lines = {}, names = {}, routines = 0, counter = 0 }, Author) end

function Author:pickName() return self.names[random(#self.names) + 1] end

function Author:freshName()
  self.counter = self.counter + 1
  return "v" .. self.counter
end

function Author:expression(depth)
  local choice = depth == 0 and random(2) or random(9)
  if choice == 0 then return tostring(random(20)) end
  if choice == 1 then return self:pickName() end
  if choice == 2 then return (random(2) == 0 and "-" or "!") .. self:expression(0) end
  if choice == 3 and self.routines > 0 then
    return "f" .. random(self.routines) .. "(" .. self:expression(depth - 1) .. ", " .. self:expression(0) .. ")"
  end
  local body = self:expression(depth - 1) .. " " .. OPERATORS[random(11) + 1] .. " " .. self:expression(depth - 1)
  return random(2) == 0 and "(" .. body .. ")" or body
end

function Author:statements(count, depth)
  local visible = #self.names
  for _ = 1, count do self:statement(depth) end
  while #self.names > visible do pop(self.names) end
end

function Author:statement(depth)
  local choice = depth == 0 and random(4) or random(7)
  if choice < 2 then
    local name = self:freshName()
    push(self.lines, "let " .. name .. " = " .. self:expression(2) .. ";")
    push(self.names, name)
  elseif choice == 2 then
    push(self.lines, self:pickName() .. " = " .. self:expression(2) .. "; # update")
  elseif choice == 3 then
    push(self.lines, "print " .. self:expression(1) .. ";")
  elseif choice < 6 then
    push(self.lines, "if " .. self:expression(1) .. " {")
    self:statements(2, depth - 1)
    push(self.lines, "} else {")
    self:statements(1, depth - 1)
    push(self.lines, "}")
  else
    local index = self:freshName()
    push(self.lines, "let " .. index .. " = 0; while " .. index .. " < " .. 2 + random(2) .. " {")
    self:statements(2, depth - 1)
    push(self.lines, index .. " = " .. index .. " + 1; }")
  end
end

function Author:program()
  while self.routines < 3 do
    self.names = { "a", "b" }
    push(self.lines, "fn f" .. self.routines .. "(a, b) {")
    self:statements(2 + self.routines, self.routines)
    push(self.lines, "return " .. self:expression(2) .. "; }")
    self.routines = self.routines + 1
  end
  return concat(self.lines, "\n")
end

---- Tokens ----

local function isDigit(c) return c >= 48 and c <= 57 end

local function isLetter(c) return (c >= 97 and c <= 122) or (c >= 65 and c <= 90) or c == 95 end

local Lexer = class()

function Lexer.new(text) return setmetatable({ text = text, position = 1, line = 1 }, Lexer) end

function Lexer:current() return self.position <= #self.text and self.text:byte(self.position) or 0 end

function Lexer:skipBlanks()
  local inComment = false
  local c = self:current()
  while c ~= 0 do
    if c == 10 then
      self.line = self.line + 1
      inComment = false
    elseif c == 35 then
      inComment = true
    elseif c ~= 32 and not inComment then
      break
    end
    self.position = self.position + 1
    c = self:current()
  end
end

function Lexer:since(start) return self.text:sub(start, self.position - 1) end

function Lexer:token()
  self:skipBlanks()
  local start = self.position
  local c = self:current()
  if c == 0 then return { kind = END, word = "", line = self.line } end
  if isDigit(c) then
    while isDigit(self:current()) do self.position = self.position + 1 end
    return { kind = NUMBER, word = self:since(start), line = self.line }
  end
  if isLetter(c) then
    while isLetter(self:current()) or isDigit(self:current()) do self.position = self.position + 1 end
    local word = self:since(start)
    return { kind = KEYWORDS[word] and KEYWORD or NAME, word = word, line = self.line }
  end
  self.position = self.position + 1
  if (c == 61 or c == 33) and self:current() == 61 then self.position = self.position + 1 end
  return { kind = SYMBOL, word = self:since(start), line = self.line }
end

function Lexer:tokens()
  local list = { self:token() }
  while list[#list].kind ~= END do push(list, self:token()) end
  return list
end

---- The tree: every node can resolve, fold, show, evaluate and emit itself ----

local Expression = class()
function Expression:isConstant() return false end
function Expression:strength() return 9 end
function Expression:resolve() end
function Expression:fold() return self end
function Expression:showWithin(outer)
  return self:strength() < outer and "(" .. self:show() .. ")" or self:show()
end

local Literal = class(Expression)
function Literal.new(value) return setmetatable({ value = value }, Literal) end
function Literal:isConstant() return true end
function Literal:show() return tostring(self.value) end
function Literal:evaluate() return self.value end
function Literal:emit(out) out:add(CONST, self.value) end

local Variable = class(Expression)
function Variable.new(name) return setmetatable({ name = name, slot = 0 }, Variable) end
function Variable:resolve(scope) self.slot = scope:lookUp(self.name) end
function Variable:show() return self.name end
function Variable:evaluate(frame) return frame.slots[self.slot] end
function Variable:emit(out) out:add(LOAD, self.slot) end

local Prefix = class(Expression)
function Prefix.new(op, operand) return setmetatable({ op = op, operand = operand }, Prefix) end
function Prefix:resolve(scope) self.operand:resolve(scope) end
function Prefix:fold()
  self.operand = self.operand:fold()
  return self.operand:isConstant() and Literal.new(applyUnary(self.op, self.operand.value)) or self
end
function Prefix:show() return self.op .. self.operand:showWithin(9) end
function Prefix:evaluate(frame) return applyUnary(self.op, self.operand:evaluate(frame)) end
function Prefix:emit(out)
  self.operand:emit(out)
  out:add(UNARY, self.op)
end

local Infix = class(Expression)
function Infix.new(op, left, right) return setmetatable({ op = op, left = left, right = right }, Infix) end
function Infix:strength() return PRECEDENCE[self.op] end
function Infix:resolve(scope)
  self.left:resolve(scope)
  self.right:resolve(scope)
end
function Infix:fold()
  self.left = self.left:fold()
  self.right = self.right:fold()
  if not self.right:isConstant() then return self end
  if self.left:isConstant() then return Literal.new(applyBinary(self.op, self.left.value, self.right.value)) end
  if self.right.value == 0 and (self.op == "+" or self.op == "-") then return self.left end
  if self.right.value == 1 and (self.op == "*" or self.op == "/") then return self.left end
  return self
end
function Infix:show()
  return self.left:showWithin(self:strength()) .. " " .. self.op .. " " .. self.right:showWithin(self:strength() + 1)
end
function Infix:evaluate(frame)
  return applyBinary(self.op, self.left:evaluate(frame), self.right:evaluate(frame))
end
function Infix:emit(out)
  self.left:emit(out)
  self.right:emit(out)
  out:add(BINARY, self.op)
end

local Call = class(Expression)
function Call.new(name, args) return setmetatable({ name = name, args = args, callee = false }, Call) end
function Call:resolve(scope)
  self.callee = scope:routine(self.name, #self.args)
  for _, argument in ipairs(self.args) do argument:resolve(scope) end
end
function Call:fold()
  self.args = map(self.args, function(argument) return argument:fold() end)
  return self
end
function Call:show()
  return self.name .. "(" .. concat(map(self.args, function(argument) return argument:show() end), ", ") .. ")"
end
function Call:evaluate(frame)
  local values = map(self.args, function(argument) return argument:evaluate(frame) end)
  return self.callee:invoke(values, frame.output)
end
function Call:emit(out)
  for _, argument in ipairs(self.args) do argument:emit(out) end
  out:add(CALL, self.callee)
end

local Statement = class()
function Statement:resolve(scope) self.value:resolve(scope) end
function Statement:fold()
  self.value = self.value:fold()
  return self
end

local Assign = class(Statement)
function Assign.new(name, value, declares)
  return setmetatable({ value = value, name = name, declares = declares, slot = 0 }, Assign)
end
function Assign:resolve(scope)
  Statement.resolve(self, scope)
  self.slot = self.declares and scope:declare(self.name) or scope:lookUp(self.name)
end
function Assign:show(page)
  page:write((self.declares and "let " or "") .. self.name .. " = " .. self.value:show() .. ";")
end
function Assign:execute(frame) frame.slots[self.slot] = self.value:evaluate(frame) end
function Assign:emit(out)
  self.value:emit(out)
  out:add(STORE, self.slot)
end

local Print = class(Statement)
function Print.new(value) return setmetatable({ value = value }, Print) end
function Print:show(page) page:write("print " .. self.value:show() .. ";") end
function Print:execute(frame) frame.output:record(self.value:evaluate(frame)) end
function Print:emit(out)
  self.value:emit(out)
  out:add(PRINT, 0)
end

local Block = class()
function Block.new(body) return setmetatable({ body = body }, Block) end
function Block:resolve(scope)
  scope:enter()
  for _, statement in ipairs(self.body) do statement:resolve(scope) end
  scope:leave()
end
function Block:fold()
  self.body = map(self.body, function(statement) return statement:fold() end)
  return self
end
function Block:show(page)
  page.depth = page.depth + 1
  for _, statement in ipairs(self.body) do statement:show(page) end
  page.depth = page.depth - 1
end
function Block:execute(frame)
  for _, statement in ipairs(self.body) do statement:execute(frame) end
end
function Block:emit(out)
  for _, statement in ipairs(self.body) do statement:emit(out) end
end

local Branch = class(Statement)
function Branch.new(value, yes, no) return setmetatable({ value = value, yes = yes, no = no }, Branch) end
function Branch:resolve(scope)
  Statement.resolve(self, scope)
  self.yes:resolve(scope)
  self.no:resolve(scope)
end
function Branch:fold()
  Statement.fold(self)
  self.yes:fold()
  self.no:fold()
  if not self.value:isConstant() then return self end
  return self.value.value ~= 0 and self.yes or self.no
end
function Branch:show(page)
  page:write("if " .. self.value:show() .. " {")
  self.yes:show(page)
  page:write("} else {")
  self.no:show(page)
  page:write("}")
end
function Branch:execute(frame)
  if self.value:evaluate(frame) ~= 0 then self.yes:execute(frame) else self.no:execute(frame) end
end
function Branch:emit(out)
  self.value:emit(out)
  local skip = out:add(JUMP_ZERO, 0)
  self.yes:emit(out)
  local done = out:add(JUMP, 0)
  skip.operand = out:here()
  self.no:emit(out)
  done.operand = out:here()
end

local Loop = class(Statement)
function Loop.new(value, body) return setmetatable({ value = value, body = body }, Loop) end
function Loop:resolve(scope)
  Statement.resolve(self, scope)
  self.body:resolve(scope)
end
function Loop:fold()
  self.body:fold()
  return Statement.fold(self)
end
function Loop:show(page)
  page:write("while " .. self.value:show() .. " {")
  self.body:show(page)
  page:write("}")
end
function Loop:execute(frame)
  while self.value:evaluate(frame) ~= 0 do self.body:execute(frame) end
end
function Loop:emit(out)
  local top = out:here()
  self.value:emit(out)
  local exit = out:add(JUMP_ZERO, 0)
  self.body:emit(out)
  out:add(JUMP, top)
  exit.operand = out:here()
end

local Routine = class()
function Routine.new(name, parameters, body, result)
  local routine = { name = name, parameters = parameters, body = body, result = result, size = 0, code = false }
  return setmetatable(routine, Routine)
end
function Routine:widen(slots)
  for i = #slots + 1, self.size do slots[i] = 0 end
  return slots
end
function Routine:invoke(values, output)
  local frame = { slots = self:widen(values), output = output }
  self.body:execute(frame)
  return self.result:evaluate(frame)
end
function Routine:show(page)
  page:write("fn " .. self.name .. "(" .. concat(self.parameters, ", ") .. ") {")
  self.body:show(page)
  page:write("return " .. self.result:show() .. "; }")
end

---- Parsing ----

local Parser = class()

function Parser.new(tokens) return setmetatable({ tokens = tokens, index = 1 }, Parser) end

function Parser:peek() return self.tokens[self.index] end

function Parser:advance()
  self.index = self.index + 1
  return self.tokens[self.index - 1]
end

function Parser:accept(word)
  if self:peek().word ~= word then return false end
  self.index = self.index + 1
  return true
end

function Parser:expect(word)
  if not self:accept(word) then error("line " .. self:peek().line .. ": expected " .. word) end
end

function Parser:commaList(item)
  local items = { item() }
  while self:accept(",") do push(items, item()) end
  self:expect(")")
  return items
end

function Parser:primary()
  local token = self:advance()
  if token.kind == NUMBER then return Literal.new(tonumber(token.word)) end
  if token.kind == NAME then
    if not self:accept("(") then return Variable.new(token.word) end
    return Call.new(token.word, self:commaList(function() return self:expression(1) end))
  end
  if token.word ~= "(" then return Prefix.new(token.word, self:primary()) end
  local inner = self:expression(1)
  self:expect(")")
  return inner
end

function Parser:expression(weakest)
  local left = self:primary()
  while true do
    local op = self:peek().word
    local strength = PRECEDENCE[op] or 0
    if strength < weakest then return left end
    self.index = self.index + 1
    left = Infix.new(op, left, self:expression(strength + 1))
  end
end

function Parser:terminated()
  local value = self:expression(1)
  self:expect(";")
  return value
end

function Parser:blockUntil(closer)
  local body = {}
  self:expect("{")
  while not self:accept(closer) do push(body, self:statement()) end
  return Block.new(body)
end

function Parser:statement()
  if self:accept("print") then return Print.new(self:terminated()) end
  if self:accept("if") then
    local condition = self:expression(1)
    local yes = self:blockUntil("}")
    self:expect("else")
    return Branch.new(condition, yes, self:blockUntil("}"))
  end
  if self:accept("while") then
    local guard = self:expression(1)
    return Loop.new(guard, self:blockUntil("}"))
  end
  local declares = self:accept("let")
  local name = self:advance().word
  self:expect("=")
  return Assign.new(name, self:terminated(), declares)
end

function Parser:program()
  local routines = {}
  while self:accept("fn") do
    local name = self:advance().word
    self:expect("(")
    local parameters = self:commaList(function() return self:advance().word end)
    local body = self:blockUntil("return")
    push(routines, Routine.new(name, parameters, body, self:terminated()))
    self:expect("}")
  end
  return routines
end

---- Names ----

local Scope = class()

function Scope.new(routines) return setmetatable({ routines = routines, tables = {}, slots = 0 }, Scope) end
function Scope:enter() push(self.tables, {}) end
function Scope:leave() pop(self.tables) end

function Scope:declare(name)
  self.slots = self.slots + 1
  self.tables[#self.tables][name] = self.slots
  return self.slots
end

function Scope:lookUp(name)
  for i = #self.tables, 1, -1 do
    if self.tables[i][name] then return self.tables[i][name] end
  end
  error("unknown variable " .. name)
end

function Scope:routine(name, count)
  local found = self.routines[name]
  if not found or #found.parameters ~= count then error("bad call of " .. name) end
  return found
end

local function resolveAll(routines)
  local known = {}
  for _, routine in ipairs(routines) do
    local scope = Scope.new(known)
    scope:enter()
    for _, parameter in ipairs(routine.parameters) do scope:declare(parameter) end
    routine.body:resolve(scope)
    routine.result:resolve(scope)
    routine.size = scope.slots
    known[routine.name] = routine
  end
end

---- Text and code output ----

local Page = class()
function Page.new() return setmetatable({ lines = {}, depth = 0 }, Page) end
function Page:write(line) push(self.lines, ("  "):rep(self.depth) .. line) end

local Assembler = class()

function Assembler.new() return setmetatable({ code = {}, lastTarget = 0 }, Assembler) end

function Assembler:here()
  self.lastTarget = #self.code
  return self.lastTarget + 1
end

function Assembler:add(op, operand)
  local count = #self.code
  if op == BINARY and count > self.lastTarget and self.code[count].op == CONST then
    local pushed = pop(self.code)
    return self:add(BINARY_CONST, { op = operand, value = pushed.operand })
  end
  local instruction = { op = op, operand = operand }
  push(self.code, instruction)
  return instruction
end

local Output = class()
function Output.new() return setmetatable({ digest = 0 }, Output) end
function Output:record(value) self.digest = (self.digest * 131 + value) % 1000003 end

local function run(routine, values, output)
  local code, slots, stack = routine.code, routine:widen(values), {}
  local pc = 1
  while true do
    local op, operand = code[pc].op, code[pc].operand
    pc = pc + 1
    if op == CONST then
      push(stack, operand)
    elseif op == LOAD then
      push(stack, slots[operand])
    elseif op == STORE then
      slots[operand] = pop(stack)
    elseif op == UNARY then
      push(stack, applyUnary(operand, pop(stack)))
    elseif op == BINARY then
      local right = pop(stack)
      push(stack, applyBinary(operand, pop(stack), right))
    elseif op == BINARY_CONST then
      push(stack, applyBinary(operand.op, pop(stack), operand.value))
    elseif op == JUMP then
      pc = operand
    elseif op == JUMP_ZERO then
      if pop(stack) == 0 then pc = operand end
    elseif op == CALL then
      local passed = {}
      for _ = 1, #operand.parameters do push(passed, 1, pop(stack)) end
      push(stack, run(operand, passed, output))
    elseif op == PRINT then
      output:record(pop(stack))
    else
      return pop(stack)
    end
  end
end

---- The driver ----

local totals = { tokens = 0, instructions = 0, listing = 0, results = 0 }

local function build(source)
  local tokens = Lexer.new(source):tokens()
  totals.tokens = totals.tokens + #tokens
  local routines = Parser.new(tokens):program()
  resolveAll(routines)

  local page = Page.new()
  for _, routine in ipairs(routines) do
    routine.body:fold()
    routine.result = routine.result:fold()
    routine:show(page)

    local out = Assembler.new()
    routine.body:emit(out)
    routine.result:emit(out)
    out:add(RETURN, 0)
    routine.code = out.code
    totals.instructions = totals.instructions + #out.code
  end
  totals.listing = (totals.listing + hashText(concat(page.lines, "\n"))) % 1000003
  return routines[#routines]
end

for n = 0, tonumber(arg[1]) - 1 do
  local main = build(Author.new():program())
  local walked, executed = Output.new(), Output.new()
  walked:record(main:invoke({ n % MODULUS, 3 }, walked))
  executed:record(run(main, { n % MODULUS, 3 }, executed))
  if walked.digest ~= executed.digest then error("the back ends disagree") end
  totals.results = (totals.results * 7 + walked.digest) % 1000003
end
print(totals.tokens .. " tokens, " .. totals.instructions .. " instructions")
print("listing " .. totals.listing .. ", results " .. totals.results)
