// A few lines that use a block, a range and JSON.
const squares = [];
for (let n = 1; n <= Number(process.argv[2]); n++) squares.push(n * n);
let total = 0;
squares.forEach((square) => { total += square; });
console.log(JSON.stringify({ squares, total }));
