// Pattern matching over expression trees and events.
let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

function build(depth) {
    if (depth === 0) return random(3) === 0 ? ["x"] : ["num", random(3)];
    if (random(6) === 0) return ["neg", build(depth - 1)];
    return [random(2) === 0 ? "add" : "mul", build(depth - 1), build(depth - 1)];
}

function evaluate(node, x) {
    const [tag, a, b] = node;
    switch (tag) {
    case "num": return a;
    case "x": return x;
    case "neg": return 1009 - evaluate(a, x);
    case "add": return (evaluate(a, x) + evaluate(b, x)) % 1009;
    case "mul": return a[0] === "num" && a[1] === 0 ? 0 : evaluate(a, x) * evaluate(b, x) % 1009;
    }
}

function score(event) {
    if (event.kind === "key") return event.code >= 0 && event.code <= 9 ? 1 : event.code;
    if (event.kind === "click") {
        const [px, py] = event.at;
        return px > py ? px - py : 2;
    }
    return 3;
}

const tree = build(9);
const events = [];
for (let i = 0; i < 100; i++) {
    events.push({ kind: "key", code: random(40) });
    events.push({ kind: "click", at: [random(50), random(50)] });
    if (i % 4 === 0) events.push({ kind: "idle" });
}

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    total += evaluate(tree, round % 1009);
    for (const happened of events) total += score(happened);
}
console.log(total);
