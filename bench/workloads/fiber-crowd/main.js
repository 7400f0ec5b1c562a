// A crowd of fibers alive at once, resumed in turn.
function* walker(position) {
    while (true) {
        position = (position * 5 + 3) % 1021;
        yield position;
    }
}

const crowd = Array.from({ length: Number(process.argv[2]) }, (_, i) => walker(i));
let total = 0;
for (let tick = 0; tick < 170; tick++) {
    for (const fiber of crowd) total += fiber.next().value;
}
console.log(total);
