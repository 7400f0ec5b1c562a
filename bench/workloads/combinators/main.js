// Parser combinators that read a drawing language, and a fold over immutable records.
// A parser takes a text and a position, and gives { value, next } or null.
function satisfy(test) {
    return (text, at) => at < text.length && test(text.charCodeAt(at)) ? { value: text[at], next: at + 1 } : null;
}

function literal(word) {
    const count = word.length;
    return (text, at) => text.slice(at, at + count) === word ? { value: word, next: at + count } : null;
}

function sequence(...parsers) {
    return (text, at) => {
        const values = [];
        for (const parser of parsers) {
            const result = parser(text, at);
            if (!result) return null;
            values.push(result.value);
            at = result.next;
        }
        return { value: values, next: at };
    };
}

function choice(...parsers) {
    return parsers.reduce((left, right) => (text, at) => left(text, at) || right(text, at));
}

function repeated(least, parser) {
    return (text, at) => {
        const values = [];
        let result;
        while (result = parser(text, at)) {
            values.push(result.value);
            at = result.next;
        }
        return values.length >= least ? { value: values, next: at } : null;
    };
}

function into(parser, convert) {
    return (text, at) => {
        const result = parser(text, at);
        return result && { ...result, value: convert(result.value) };
    };
}

const spaces = repeated(0, satisfy(code => code === 32));
function token(parser) { return into(sequence(parser, spaces), ([value]) => value); }
function symbol(word) { return token(literal(word)); }

const number = token(into(repeated(1, satisfy(code => code >= 48 && code <= 57)), digits => Number(digits.join(""))));
const group = into(sequence(symbol("("), (text, at) => expression(text, at), symbol(")")), ([, inner]) => inner);

function chain(operand, sign, combine) {
    return into(sequence(operand, repeated(0, sequence(symbol(sign), operand))),
        ([first, rest]) => rest.reduce((total, [, value]) => combine(total, value), first));
}
const expression = chain(chain(choice(number, group), "*", (a, b) => a * b), "+", (a, b) => a + b);

// Each command becomes a function from one state of the pen to the next.
const HEADINGS = [[1, 0], [0, 1], [-1, 0], [0, -1]];
function forward(length) {
    return pen => {
        const [dx, dy] = HEADINGS[pen.heading];
        return { ...pen, x: pen.x + dx * length, y: pen.y + dy * length, ink: pen.ink + length };
    };
}
function turn(quarters) { return pen => ({ ...pen, heading: (pen.heading + quarters) % 4 }); }
function inOrder(commands) { return pen => commands.reduce((state, command) => command(state), pen); }

const command = choice(
    into(sequence(symbol("forward"), expression), ([, length]) => forward(length)),
    into(sequence(symbol("turn"), expression), ([, quarters]) => turn(quarters)),
    into(sequence(symbol("repeat"), expression, symbol("["), (text, at) => program(text, at), symbol("]")),
        ([, count, , body]) => inOrder(new Array(count).fill(body))),
);
const program = into(repeated(0, command), inOrder);

const size = Number(process.argv[2]);
let pen = { x: 0, y: 0, heading: 0, ink: 0 };
for (let i = 0; i < size; i++) {
    const source = `forward ${i % 97 + 1} * (2 + ${i % 5}) turn ${i % 3} `
        + `repeat ${i % 4 + 2} [ forward (${i % 13} + 10) * 3 + 1 repeat 2 [ turn 1 forward 25 ] turn 3 ] forward 7`;
    pen = program(source, 0).value(pen);
}
console.log(`${pen.x} ${pen.y} ${pen.heading} ${pen.ink}`);
