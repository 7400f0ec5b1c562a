// Scanning a text byte by byte.
function scan(text) {
    let words = 0, lines = 0, numbers = 0, number = 0, inWord = false;
    let low = 1, high = 0;
    for (let i = 0, end = text.length; i < end; i++) {
        const c = text.charCodeAt(i);
        low = (low + c) % 65521;
        high = (high + low) % 65521;
        if (c >= 48 && c <= 57) {
            number = number * 10 + c - 48;
        } else {
            numbers += number;
            number = 0;
        }
        if (c === 32 || c === 10) {
            if (c === 10) lines++;
            inWord = false;
        } else if (!inWord) {
            inWord = true;
            words++;
        }
    }
    return words + lines + numbers + low + high;
}

const entries = [];
for (let n = 0; n < 1000; n++) {
    entries.push(`parcel ${n * 7919 % 10007} left dock ${n % 13}  after ${n % 60} minutes`);
}
const log = entries.join("\n");

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) total += scan(log) % (1000 + round);
console.log(total);
