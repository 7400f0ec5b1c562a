-- A stack machine in a switch loop, adding up Collatz steps.
local PUSH, LOAD, STORE, ADD, MUL, HALVE, ODD, LESS, JUMP, JUMP_ZERO, HALT = 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10

local function execute(code, slots)
  local stack = { 0, 0, 0, 0 }
  local sp, pc = 0, 1
  while true do
    local op = code[pc]
    if op == PUSH then sp = sp + 1; stack[sp] = code[pc + 1]; pc = pc + 2
    elseif op == LOAD then sp = sp + 1; stack[sp] = slots[code[pc + 1]]; pc = pc + 2
    elseif op == STORE then slots[code[pc + 1]] = stack[sp]; sp = sp - 1; pc = pc + 2
    elseif op == ADD then sp = sp - 1; stack[sp] = stack[sp] + stack[sp + 1]; pc = pc + 1
    elseif op == MUL then sp = sp - 1; stack[sp] = stack[sp] * stack[sp + 1]; pc = pc + 1
    elseif op == HALVE then stack[sp] = stack[sp] / 2; pc = pc + 1
    elseif op == ODD then stack[sp] = stack[sp] % 2; pc = pc + 1
    elseif op == LESS then sp = sp - 1; stack[sp] = stack[sp] < stack[sp + 1] and 1 or 0; pc = pc + 1
    elseif op == JUMP then pc = code[pc + 1]
    elseif op == JUMP_ZERO then pc = stack[sp] == 0 and code[pc + 1] or pc + 2; sp = sp - 1
    elseif op == HALT then return stack[sp] end
  end
end

-- Slot 1 counts down, slot 2 walks to 1, and slot 3 counts the steps.
local PROGRAM = {
  LOAD, 1, JUMP_ZERO, 56,
  LOAD, 1, STORE, 2,
  PUSH, 1, LOAD, 2, LESS, JUMP_ZERO, 47,
  LOAD, 3, PUSH, 1, ADD, STORE, 3,
  LOAD, 2, ODD, JUMP_ZERO, 40,
  LOAD, 2, PUSH, 3, MUL, PUSH, 1, ADD, STORE, 2, JUMP, 9,
  LOAD, 2, HALVE, STORE, 2, JUMP, 9,
  LOAD, 1, PUSH, -1, ADD, STORE, 1, JUMP, 1,
  LOAD, 3, HALT,
}
print(execute(PROGRAM, { tonumber(arg[1]), 0, 0 }))
