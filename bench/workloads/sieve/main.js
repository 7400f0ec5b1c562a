// The sieve of Eratosthenes, repeated over one array.
function countPrimes(flags, limit) {
    for (let i = 0; i <= limit; i++) flags[i] = 1;
    let count = 0;
    for (let p = 2; p <= limit; p++) {
        if (flags[p] === 1) {
            count++;
            for (let k = p + p; k <= limit; k += p) flags[k] = 0;
        }
    }
    return count;
}

const rounds = Number(process.argv[2]);
const flags = [1];
let total = 0;
for (let round = 0; round < rounds; round++) total += countPrimes(flags, 50000 + round);
console.log(total);
