// Big integers: factorials, Fibonacci numbers, modular powers and decimal text.
function factorial(n) {
    let product = 1n;
    for (let i = 2; i <= n; i++) product *= BigInt(i);
    return product;
}

function fibonacci(n) {
    let a = 0n, b = 1n;
    for (let i = 0; i < n; i++) [a, b] = [b, a + b];
    return a;
}

function power(base, exponent, modulus) {
    let result = 1n;
    for (; exponent > 0n; exponent >>= 1n) {
        if (exponent & 1n) result = result * base % modulus;
        base = base * base % modulus;
    }
    return result;
}

const PRIME = (1n << 521n) - 1n;
let digits = 0, residue = 3n;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    const sum = factorial(600 + round % 50) + fibonacci(2000 + round % 50);
    digits += sum.toString().length;
    residue = power(residue + sum % PRIME, PRIME - 2n, PRIME);
}
console.log(`${digits} digits, residue ${residue % 1000000007n}`);
