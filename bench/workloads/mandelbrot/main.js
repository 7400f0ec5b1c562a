// Escape times over the Mandelbrot set.
function escapeTime(cx, cy) {
    let x = 0.0, y = 0.0;
    for (let i = 0; i < 100; i++) {
        const xx = x * x, yy = y * y;
        if (xx + yy > 4.0) return i;
        y = 2.0 * x * y + cy;
        x = xx - yy + cx;
    }
    return 100;
}

function render(size) {
    let total = 0;
    for (let row = 0; row < size; row++) {
        for (let column = 0; column < size; column++) {
            total += escapeTime(2.5 * column / size - 2.0, 2.5 * row / size - 1.25);
        }
    }
    return total;
}

console.log(render(Number(process.argv[2])));
