// A tool chain for a small language: lexer, parser, checker, optimizer, printer and two back ends.

const NUMBER = 0, NAME = 1, KEYWORD = 2, SYMBOL = 3, END = 4;
const CONST = 0, LOAD = 1, STORE = 2, UNARY = 3, BINARY = 4, BINARY_CONST = 5, JUMP = 6, JUMP_ZERO = 7, CALL = 8, RETURN = 9, PRINT = 10;

const MODULUS = 10007;
const KEYWORDS = { "let": 1, "if": 1, "else": 1, "while": 1, "print": 1, "fn": 1, "return": 1 };
const PRECEDENCE = { "==": 1, "!=": 1, "<": 2, ">": 2, "+": 3, "-": 3, "*": 4, "/": 4, "%": 4 };
const OPERATORS = ["+", "+", "-", "*", "*", "/", "%", "<", ">", "==", "!="];

let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

// ---- Arithmetic, shared by the optimizer and both back ends ----

function applyBinary(op, a, b) {
    switch (op) {
    case "+": return (a + b) % MODULUS;
    case "-": return (a - b + MODULUS) % MODULUS;
    case "*": return a * b % MODULUS;
    case "/": return b === 0 ? 0 : Math.trunc(a / b);
    case "%": return b === 0 ? 0 : a % b;
    case "<": return a < b ? 1 : 0;
    case ">": return a > b ? 1 : 0;
    case "==": return a === b ? 1 : 0;
    default: return a !== b ? 1 : 0;
    }
}

function applyUnary(op, a) {
    if (op === "-") return (MODULUS - a) % MODULUS;
    return a === 0 ? 1 : 0;
}

function hashText(text) {
    let hash = 7;
    for (let i = 0; i < text.length; i++) hash = (hash * 33 + text.charCodeAt(i)) % 1000003;
    return hash;
}

// ---- Random source text ----

class Author {
    constructor() {
        this.lines = [];
        this.names = [];
        this.routines = 0;
        this.counter = 0;
    }

    pickName() {
        return this.names[random(this.names.length)];
    }
    freshName() {
        this.counter++;
        return `v${this.counter}`;
    }
    expression(depth) {
        const choice = depth === 0 ? random(2) : random(9);
        if (choice === 0) return `${random(20)}`;
        if (choice === 1) return this.pickName();
        if (choice === 2) return (random(2) === 0 ? "-" : "!") + this.expression(0);
        if (choice === 3 && this.routines > 0) {
            return `f${random(this.routines)}(${this.expression(depth - 1)}, ${this.expression(0)})`;
        }
        const body = `${this.expression(depth - 1)} ${OPERATORS[random(11)]} ${this.expression(depth - 1)}`;
        return random(2) === 0 ? `(${body})` : body;
    }
    statements(count, depth) {
        const visible = this.names.length;
        for (let i = 0; i < count; i++) this.statement(depth);
        while (this.names.length > visible) this.names.pop();
    }
    statement(depth) {
        const choice = depth === 0 ? random(4) : random(7);
        if (choice < 2) {
            const name = this.freshName();
            this.lines.push(`let ${name} = ${this.expression(2)};`);
            this.names.push(name);
        } else if (choice === 2) {
            this.lines.push(`${this.pickName()} = ${this.expression(2)}; # update`);
        } else if (choice === 3) {
            this.lines.push(`print ${this.expression(1)};`);
        } else if (choice < 6) {
            this.lines.push(`if ${this.expression(1)} {`);
            this.statements(2, depth - 1);
            this.lines.push("} else {");
            this.statements(1, depth - 1);
            this.lines.push("}");
        } else {
            const index = this.freshName();
            this.lines.push(`let ${index} = 0; while ${index} < ${2 + random(2)} {`);
            this.statements(2, depth - 1);
            this.lines.push(`${index} = ${index} + 1; }`);
        }
    }
    program() {
        while (this.routines < 3) {
            this.names = ["a", "b"];
            this.lines.push(`fn f${this.routines}(a, b) {`);
            this.statements(2 + this.routines, this.routines);
            this.lines.push(`return ${this.expression(2)}; }`);
            this.routines++;
        }
        return this.lines.join("\n");
    }
}

// ---- Tokens ----

function isDigit(c) {
    return c >= 48 && c <= 57;
}

function isLetter(c) {
    return (c >= 97 && c <= 122) || (c >= 65 && c <= 90) || c === 95;
}

class Lexer {
    constructor(text) {
        this.text = text;
        this.position = 0;
        this.line = 1;
    }

    current() {
        return this.position < this.text.length ? this.text.charCodeAt(this.position) : 0;
    }
    skipBlanks() {
        let inComment = false;
        for (let c = this.current(); c !== 0; c = this.current()) {
            if (c === 10) {
                this.line++;
                inComment = false;
            } else if (c === 35) {
                inComment = true;
            } else if (c !== 32 && !inComment) {
                break;
            }
            this.position++;
        }
    }
    since(start) {
        return this.text.slice(start, this.position);
    }
    token() {
        this.skipBlanks();
        const start = this.position;
        const c = this.current();
        if (c === 0) return { kind: END, word: "", line: this.line };
        if (isDigit(c)) {
            while (isDigit(this.current())) this.position++;
            return { kind: NUMBER, word: this.since(start), line: this.line };
        }
        if (isLetter(c)) {
            while (isLetter(this.current()) || isDigit(this.current())) this.position++;
            const word = this.since(start);
            return { kind: KEYWORDS[word] ? KEYWORD : NAME, word: word, line: this.line };
        }
        this.position++;
        if ((c === 61 || c === 33) && this.current() === 61) this.position++;
        return { kind: SYMBOL, word: this.since(start), line: this.line };
    }
    tokens() {
        const list = [this.token()];
        while (list[list.length - 1].kind !== END) list.push(this.token());
        return list;
    }
}

// ---- The tree: every node can resolve, fold, show, evaluate and emit itself ----

class Expression {
    isConstant() { return false; }
    strength() { return 9; }
    resolve(scope) { }
    fold() { return this; }
    showWithin(outer) {
        return this.strength() < outer ? `(${this.show()})` : this.show();
    }
}

class Literal extends Expression {
    constructor(value) {
        super();
        this.value = value;
    }

    isConstant() { return true; }
    show() { return `${this.value}`; }
    evaluate(frame) { return this.value; }
    emit(out) { out.add(CONST, this.value); }
}

class Variable extends Expression {
    constructor(name) {
        super();
        this.name = name;
        this.slot = 0;
    }

    resolve(scope) { this.slot = scope.lookUp(this.name); }
    show() { return this.name; }
    evaluate(frame) { return frame.slots[this.slot]; }
    emit(out) { out.add(LOAD, this.slot); }
}

class Prefix extends Expression {
    constructor(op, operand) {
        super();
        this.op = op;
        this.operand = operand;
    }

    resolve(scope) { this.operand.resolve(scope); }
    fold() {
        this.operand = this.operand.fold();
        return this.operand.isConstant() ? new Literal(applyUnary(this.op, this.operand.value)) : this;
    }
    show() { return this.op + this.operand.showWithin(9); }
    evaluate(frame) { return applyUnary(this.op, this.operand.evaluate(frame)); }
    emit(out) {
        this.operand.emit(out);
        out.add(UNARY, this.op);
    }
}

class Infix extends Expression {
    constructor(op, left, right) {
        super();
        this.op = op;
        this.left = left;
        this.right = right;
    }

    strength() { return PRECEDENCE[this.op]; }
    resolve(scope) {
        this.left.resolve(scope);
        this.right.resolve(scope);
    }
    fold() {
        this.left = this.left.fold();
        this.right = this.right.fold();
        if (!this.right.isConstant()) return this;
        if (this.left.isConstant()) return new Literal(applyBinary(this.op, this.left.value, this.right.value));
        if (this.right.value === 0 && (this.op === "+" || this.op === "-")) return this.left;
        if (this.right.value === 1 && (this.op === "*" || this.op === "/")) return this.left;
        return this;
    }
    show() {
        return `${this.left.showWithin(this.strength())} ${this.op} ${this.right.showWithin(this.strength() + 1)}`;
    }
    evaluate(frame) {
        const first = this.left.evaluate(frame);
        return applyBinary(this.op, first, this.right.evaluate(frame));
    }
    emit(out) {
        this.left.emit(out);
        this.right.emit(out);
        out.add(BINARY, this.op);
    }
}

class Call extends Expression {
    constructor(name, args) {
        super();
        this.name = name;
        this.args = args;
        this.callee = null;
    }

    resolve(scope) {
        this.callee = scope.routine(this.name, this.args.length);
        for (const arg of this.args) arg.resolve(scope);
    }
    fold() {
        this.args = this.args.map((arg) => arg.fold());
        return this;
    }
    show() {
        const shown = this.args.map((arg) => arg.show());
        return this.name + "(" + shown.join(", ") + ")";
    }
    evaluate(frame) {
        const values = this.args.map((arg) => arg.evaluate(frame));
        return this.callee.invoke(values, frame.output);
    }
    emit(out) {
        for (const arg of this.args) arg.emit(out);
        out.add(CALL, this.callee);
    }
}

class Statement {
    constructor(value) {
        this.value = value;
    }

    resolve(scope) { this.value.resolve(scope); }
    fold() {
        this.value = this.value.fold();
        return this;
    }
}

class Assign extends Statement {
    constructor(name, value, declares) {
        super(value);
        this.name = name;
        this.declares = declares;
        this.slot = 0;
    }

    resolve(scope) {
        super.resolve(scope);
        this.slot = this.declares ? scope.declare(this.name) : scope.lookUp(this.name);
    }
    show(page) { page.write((this.declares ? "let " : "") + `${this.name} = ${this.value.show()};`); }
    execute(frame) { frame.slots[this.slot] = this.value.evaluate(frame); }
    emit(out) {
        this.value.emit(out);
        out.add(STORE, this.slot);
    }
}

class Print extends Statement {
    show(page) { page.write(`print ${this.value.show()};`); }
    execute(frame) { frame.output.record(this.value.evaluate(frame)); }
    emit(out) {
        this.value.emit(out);
        out.add(PRINT, 0);
    }
}

class Block {
    constructor(body) {
        this.body = body;
    }

    resolve(scope) {
        scope.enter();
        for (const statement of this.body) statement.resolve(scope);
        scope.leave();
    }
    fold() {
        this.body = this.body.map((statement) => statement.fold());
        return this;
    }
    show(page) {
        page.depth++;
        for (const statement of this.body) statement.show(page);
        page.depth--;
    }
    execute(frame) {
        for (const statement of this.body) statement.execute(frame);
    }
    emit(out) {
        for (const statement of this.body) statement.emit(out);
    }
}

class Branch extends Statement {
    constructor(value, yes, no) {
        super(value);
        this.yes = yes;
        this.no = no;
    }

    resolve(scope) {
        super.resolve(scope);
        this.yes.resolve(scope);
        this.no.resolve(scope);
    }
    fold() {
        super.fold();
        this.yes.fold();
        this.no.fold();
        if (!this.value.isConstant()) return this;
        return this.value.value !== 0 ? this.yes : this.no;
    }
    show(page) {
        page.write(`if ${this.value.show()} {`);
        this.yes.show(page);
        page.write("} else {");
        this.no.show(page);
        page.write("}");
    }
    execute(frame) {
        if (this.value.evaluate(frame) !== 0) this.yes.execute(frame);
        else this.no.execute(frame);
    }
    emit(out) {
        this.value.emit(out);
        const skip = out.add(JUMP_ZERO, 0);
        this.yes.emit(out);
        const done = out.add(JUMP, 0);
        skip.operand = out.here();
        this.no.emit(out);
        done.operand = out.here();
    }
}

class Loop extends Statement {
    constructor(value, body) {
        super(value);
        this.body = body;
    }

    resolve(scope) {
        super.resolve(scope);
        this.body.resolve(scope);
    }
    fold() {
        this.body.fold();
        return super.fold();
    }
    show(page) {
        page.write(`while ${this.value.show()} {`);
        this.body.show(page);
        page.write("}");
    }
    execute(frame) {
        while (this.value.evaluate(frame) !== 0) this.body.execute(frame);
    }
    emit(out) {
        const top = out.here();
        this.value.emit(out);
        const exit = out.add(JUMP_ZERO, 0);
        this.body.emit(out);
        out.add(JUMP, top);
        exit.operand = out.here();
    }
}

class Routine {
    constructor(name, parameters, body, result) {
        this.name = name;
        this.parameters = parameters;
        this.body = body;
        this.result = result;
        this.size = 0;
        this.code = null;
    }

    widen(slots) {
        while (slots.length < this.size) slots.push(0);
        return slots;
    }
    invoke(values, output) {
        const frame = { slots: this.widen(values), output: output };
        this.body.execute(frame);
        return this.result.evaluate(frame);
    }
    show(page) {
        page.write(`fn ${this.name}(` + this.parameters.join(", ") + ") {");
        this.body.show(page);
        page.write(`return ${this.result.show()}; }`);
    }
}

// ---- Parsing ----

class Parser {
    constructor(tokens) {
        this.tokens = tokens;
        this.index = 0;
    }

    peek() { return this.tokens[this.index]; }
    advance() { return this.tokens[this.index++]; }
    accept(word) {
        if (this.peek().word !== word) return false;
        this.index++;
        return true;
    }
    expect(word) {
        if (!this.accept(word)) throw new Error(`line ${this.peek().line}: expected ${word}`);
    }
    commaList(item) {
        const items = [item()];
        while (this.accept(",")) items.push(item());
        this.expect(")");
        return items;
    }
    primary() {
        const token = this.advance();
        if (token.kind === NUMBER) return new Literal(Number(token.word));
        if (token.kind === NAME) {
            if (!this.accept("(")) return new Variable(token.word);
            return new Call(token.word, this.commaList(() => this.expression(1)));
        }
        if (token.word !== "(") return new Prefix(token.word, this.primary());
        const inner = this.expression(1);
        this.expect(")");
        return inner;
    }
    expression(weakest) {
        let left = this.primary();
        while (true) {
            const op = this.peek().word;
            const strength = PRECEDENCE[op] ?? 0;
            if (strength < weakest) return left;
            this.index++;
            left = new Infix(op, left, this.expression(strength + 1));
        }
    }
    terminated() {
        const value = this.expression(1);
        this.expect(";");
        return value;
    }
    blockUntil(closer) {
        const body = [];
        this.expect("{");
        while (!this.accept(closer)) body.push(this.statement());
        return new Block(body);
    }
    statement() {
        if (this.accept("print")) return new Print(this.terminated());
        if (this.accept("if")) {
            const condition = this.expression(1);
            const yes = this.blockUntil("}");
            this.expect("else");
            return new Branch(condition, yes, this.blockUntil("}"));
        }
        if (this.accept("while")) {
            const guard = this.expression(1);
            return new Loop(guard, this.blockUntil("}"));
        }
        const declares = this.accept("let");
        const name = this.advance().word;
        this.expect("=");
        return new Assign(name, this.terminated(), declares);
    }
    program() {
        const routines = [];
        while (this.accept("fn")) {
            const name = this.advance().word;
            this.expect("(");
            const parameters = this.commaList(() => this.advance().word);
            const body = this.blockUntil("return");
            routines.push(new Routine(name, parameters, body, this.terminated()));
            this.expect("}");
        }
        return routines;
    }
}

// ---- Names ----

class Scope {
    constructor(routines) {
        this.routines = routines;
        this.tables = [];
        this.slots = 0;
    }

    enter() { this.tables.push({}); }
    leave() { this.tables.pop(); }
    declare(name) {
        this.tables[this.tables.length - 1][name] = this.slots;
        return this.slots++;
    }
    lookUp(name) {
        for (let i = this.tables.length - 1; i >= 0; i--) {
            if (this.tables[i][name] !== undefined) return this.tables[i][name];
        }
        throw new Error(`unknown variable ${name}`);
    }
    routine(name, count) {
        const found = this.routines[name];
        if (!found || found.parameters.length !== count) throw new Error(`bad call of ${name}`);
        return found;
    }
}

function resolveAll(routines) {
    const known = {};
    for (const routine of routines) {
        const scope = new Scope(known);
        scope.enter();
        for (const parameter of routine.parameters) scope.declare(parameter);
        routine.body.resolve(scope);
        routine.result.resolve(scope);
        routine.size = scope.slots;
        known[routine.name] = routine;
    }
}

// ---- Text and code output ----

class Page {
    constructor() {
        this.lines = [];
        this.depth = 0;
    }

    write(line) {
        this.lines.push("  ".repeat(this.depth) + line);
    }
}

class Assembler {
    constructor() {
        this.code = [];
        this.lastTarget = 0;
    }

    here() {
        this.lastTarget = this.code.length;
        return this.lastTarget;
    }
    add(op, operand) {
        const count = this.code.length;
        if (op === BINARY && count > this.lastTarget && this.code[count - 1].op === CONST) {
            const pushed = this.code.pop();
            return this.add(BINARY_CONST, { op: operand, value: pushed.operand });
        }
        const instruction = { op: op, operand: operand };
        this.code.push(instruction);
        return instruction;
    }
}

class Output {
    constructor() {
        this.digest = 0;
    }

    record(value) { this.digest = (this.digest * 131 + value) % 1000003; }
}

function run(routine, values, output) {
    const code = routine.code, slots = routine.widen(values), stack = [];
    let pc = 0;
    while (true) {
        const { op, operand } = code[pc++];
        switch (op) {
        case CONST:
            stack.push(operand);
            break;
        case LOAD:
            stack.push(slots[operand]);
            break;
        case STORE:
            slots[operand] = stack.pop();
            break;
        case UNARY:
            stack.push(applyUnary(operand, stack.pop()));
            break;
        case BINARY:
            const right = stack.pop();
            stack.push(applyBinary(operand, stack.pop(), right));
            break;
        case BINARY_CONST:
            stack.push(applyBinary(operand.op, stack.pop(), operand.value));
            break;
        case JUMP:
            pc = operand;
            break;
        case JUMP_ZERO:
            if (stack.pop() === 0) pc = operand;
            break;
        case CALL:
            const passed = [];
            for (let i = operand.parameters.length; i > 0; i--) passed.unshift(stack.pop());
            stack.push(run(operand, passed, output));
            break;
        case PRINT:
            output.record(stack.pop());
            break;
        case RETURN:
            return stack.pop();
        }
    }
}

// ---- The driver ----

const totals = { tokens: 0, instructions: 0, listing: 0, results: 0 };

function build(source) {
    const tokens = new Lexer(source).tokens();
    totals.tokens += tokens.length;
    const routines = new Parser(tokens).program();
    resolveAll(routines);

    const page = new Page();
    for (const routine of routines) {
        routine.body.fold();
        routine.result = routine.result.fold();
        routine.show(page);

        const out = new Assembler();
        routine.body.emit(out);
        routine.result.emit(out);
        out.add(RETURN, 0);
        routine.code = out.code;
        totals.instructions += out.code.length;
    }
    totals.listing = (totals.listing + hashText(page.lines.join("\n"))) % 1000003;
    return routines[routines.length - 1];
}

const programs = Number(process.argv[2]);
for (let n = 0; n < programs; n++) {
    const main = build(new Author().program());
    const walked = new Output(), executed = new Output();
    walked.record(main.invoke([n % MODULUS, 3], walked));
    executed.record(run(main, [n % MODULUS, 3], executed));
    if (walked.digest !== executed.digest) throw new Error("the back ends disagree");
    totals.results = (totals.results * 7 + walked.digest) % 1000003;
}
console.log(`${totals.tokens} tokens, ${totals.instructions} instructions`);
console.log(`listing ${totals.listing}, results ${totals.results}`);
