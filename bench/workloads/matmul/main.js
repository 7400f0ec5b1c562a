// The product of two square matrices.
function multiply(a, b, out, n) {
    for (let i = 0; i < n; i++) {
        const left = a[i], row = out[i];
        for (let k = 0; k < n; k++) {
            const factor = left[k], right = b[k];
            for (let j = 0; j < n; j++) row[j] += factor * right[j];
        }
    }
}

function matrix(n, cell) {
    return Array.from({ length: n }, (_, i) => Array.from({ length: n }, (_, j) => cell(i, j)));
}

const size = Number(process.argv[2]);
const first = matrix(size, (i, j) => (i * 3 + j) % 17 * 0.25 + 0.125);
const second = matrix(size, (i, j) => (i + j * 5) % 13 * 0.5 - 2.25);
const product = matrix(size, (i, j) => 0.0);
multiply(first, second, product, size);

let trace = 0.0;
for (let d = 0; d < size; d++) trace += product[d][d];
console.log(trace.toFixed(5));
