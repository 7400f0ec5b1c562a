// The spectral norm of a matrix, by the power method.
function entry(i, j) {
    return 1.0 / ((i + j) * (i + j + 1) / 2 + i + 1);
}

function multiply(v, out, n) {
    for (let i = 0; i < n; i++) {
        let sum = 0.0;
        for (let j = 0; j < n; j++) sum += entry(i, j) * v[j];
        out[i] = sum;
    }
}

function multiplyTransposed(v, out, n) {
    for (let i = 0; i < n; i++) {
        let sum = 0.0;
        for (let j = 0; j < n; j++) sum += entry(j, i) * v[j];
        out[i] = sum;
    }
}

function dot(a, b, n) {
    let sum = 0.0;
    for (let i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

const size = Number(process.argv[2]);
const u = new Array(size).fill(1), v = new Array(size).fill(0), scratch = new Array(size).fill(0);
for (let round = 0; round < 10; round++) {
    multiply(u, scratch, size);
    multiplyTransposed(scratch, v, size);
    multiply(v, scratch, size);
    multiplyTransposed(scratch, u, size);
}
console.log(Math.sqrt(dot(u, v, size) / dot(v, v, size)).toFixed(9));
