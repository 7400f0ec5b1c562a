// Large short-lived arrays and strings.
const rounds = Number(process.argv[2]);
const window = [];
let total = 0;
for (let round = 0; round < rounds; round++) {
    const samples = [];
    for (let i = 0; i < 20000; i++) samples.push(i + round);
    const text = `chunk ${round} `.repeat(10000).toUpperCase();
    window[round % 8] = { samples: samples, text: text };
    const older = window[Math.trunc(round % 8 / 2)];
    total += older.samples[round % 20000] + older.text.length;
}
console.log(total);
