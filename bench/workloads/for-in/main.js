// Loops over arrays, pairs, ranges and the keys of an object.
const grid = [], pairs = [];
for (let y = 0; y < 30; y++) {
    const cells = [];
    for (let x = 0; x < 30; x++) cells.push(x * y % 11);
    grid.push(cells);
    pairs.push([y, y * y % 7]);
}
const weights = { north: 3, south: 5, east: 7, west: 11, up: 13, down: 17 };

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 1; round <= rounds; round++) {
    for (const row of grid) {
        for (const cell of row) total += cell;
    }
    for (const [index, factor] of pairs) total += index * factor;
    for (const name in weights) total += name.length * weights[name];
    for (let k = 1; k <= 100; k++) total += k * round % 5;
    total %= 1000003;
}
console.log(total);
