// Values passed along a pipeline of fibers.
function* counter() {
    for (let n = 0; ; n++) yield n;
}

function* scaled(source, factor) {
    while (true) yield source.next().value * factor % 1000;
}

function* evens(source) {
    while (true) {
        const value = source.next().value;
        if (value % 2 === 0) yield value;
    }
}

const pipeline = scaled(evens(scaled(counter(), 7)), 3);
let total = 0;
for (let i = Number(process.argv[2]); i > 0; i--) total += pipeline.next().value;
console.log(total);
