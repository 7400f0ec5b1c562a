// Many short fibers, one in four abandoned half-way.
function* steps(start) {
    yield start % 10;
    yield start % 7;
    return 1;
}

let total = 0;
const size = Number(process.argv[2]);
for (let i = 0; i < size; i++) {
    const fiber = steps(i);
    total += fiber.next().value;
    if (i % 4 !== 0) total += fiber.next().value + fiber.next().value;
}
console.log(total);
