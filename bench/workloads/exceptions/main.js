// Throwing through several calls, with catch and finally.
let released = 0;

function validate(amount) {
    if (amount % 7 === 0) throw new Error("bad amount");
    return amount % 100;
}

function withdraw(amount) {
    try {
        return validate(amount) + 1;
    } finally {
        released++;
    }
}

function transfer(amount, hops) {
    return hops === 0 ? withdraw(amount) : transfer(amount + 1, hops - 1) + 1;
}

let total = 0, failures = 0;
const size = Number(process.argv[2]);
for (let i = 0; i < size; i++) {
    try {
        total += transfer(i, i % 4);
    } catch (e) {
        failures++;
        total += e.message.length;
    }
}
console.log(`${total} moved, ${failures} failures, ${released} released`);
