// Objects as maps with string keys: counting, removing and listing.
let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

const SYLLABLES = ["ka", "lo", "mi", "nu", "ze", "bo", "vi", "xu", "go", "wy", "qi", "jo"];
function word() {
    let text = SYLLABLES[random(12)];
    for (let extra = random(5); extra > 0; extra--) text += SYLLABLES[random(12)];
    return text;
}

const counts = new Map();
let removed = 0;
const size = Number(process.argv[2]);
for (let i = 0; i < size; i++) {
    const key = word();
    counts.set(key, (counts.get(key) ?? 0) + 1);
    if (i % 8 === 0) {
        const unwanted = word();
        if (counts.has(unwanted)) {
            counts.delete(unwanted);
            removed++;
        }
    }
}

let distinct = 0, letters = 0;
for (const [name, count] of counts) {
    distinct++;
    letters += name.length * count;
}
console.log(`${distinct} words, ${letters} letters, ${removed} removed`);
