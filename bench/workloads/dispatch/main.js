// A stack machine in a switch loop, adding up Collatz steps.
const PUSH = 0, LOAD = 1, STORE = 2, ADD = 3, MUL = 4, HALVE = 5, ODD = 6, LESS = 7, JUMP = 8, JUMP_ZERO = 9, HALT = 10;

function execute(code, slots) {
    const stack = [0, 0, 0, 0];
    let sp = 0, pc = 0;
    while (true) {
        switch (code[pc++]) {
        case PUSH: stack[sp++] = code[pc++]; break;
        case LOAD: stack[sp++] = slots[code[pc++]]; break;
        case STORE: slots[code[pc++]] = stack[--sp]; break;
        case ADD: sp--; stack[sp - 1] += stack[sp]; break;
        case MUL: sp--; stack[sp - 1] *= stack[sp]; break;
        case HALVE: stack[sp - 1] /= 2; break;
        case ODD: stack[sp - 1] %= 2; break;
        case LESS: sp--; stack[sp - 1] = stack[sp - 1] < stack[sp] ? 1 : 0; break;
        case JUMP: pc = code[pc]; break;
        case JUMP_ZERO: pc = stack[--sp] === 0 ? code[pc] : pc + 1; break;
        case HALT: return stack[sp - 1];
        }
    }
}

// Slot 0 counts down, slot 1 walks to 1, and slot 2 counts the steps.
const PROGRAM = [
    LOAD, 0, JUMP_ZERO, 55,
    LOAD, 0, STORE, 1,
    PUSH, 1, LOAD, 1, LESS, JUMP_ZERO, 46,
    LOAD, 2, PUSH, 1, ADD, STORE, 2,
    LOAD, 1, ODD, JUMP_ZERO, 39,
    LOAD, 1, PUSH, 3, MUL, PUSH, 1, ADD, STORE, 1, JUMP, 8,
    LOAD, 1, HALVE, STORE, 1, JUMP, 8,
    LOAD, 0, PUSH, -1, ADD, STORE, 0, JUMP, 0,
    LOAD, 2, HALT,
];
console.log(execute(PROGRAM, [Number(process.argv[2]), 0, 0]));
