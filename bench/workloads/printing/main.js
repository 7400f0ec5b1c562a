// Printing many short lines to a file.
const size = Number(process.argv[2]);
let lines = [];
for (let i = 1; i <= size; i++) {
    lines.push(i % 3 === 0 ? i * 7 : `line ${i} of ${size}`);
    if (lines.length === 1000 || i === size) {
        console.log(lines.join("\n"));
        lines = [];
    }
}
