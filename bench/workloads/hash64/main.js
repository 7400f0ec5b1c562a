// 64-bit hashing: FNV-1a over the bytes of a xorshift generator.
let state = 0x2545f4914f6cdd1dn;
function next() {
    state ^= BigInt.asUintN(64, state << 13n);
    state ^= state >> 7n;
    state ^= BigInt.asUintN(64, state << 17n);
    return state;
}

function mix(hash, word) {
    for (let shift = 0n; shift < 64n; shift += 8n) {
        hash = BigInt.asUintN(64, (hash ^ ((word >> shift) & 0xffn)) * 0x100000001b3n);
    }
    return hash;
}

let digest = 0xcbf29ce484222325n;
for (let i = Number(process.argv[2]); i > 0; i--) digest = mix(digest, next());
console.log(String(digest));
