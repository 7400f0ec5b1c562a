// Sorting records, numbers and strings with a comparator.
let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

let checksum = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    const players = [];
    for (let id = 0; id < 2000; id++) {
        players.push({ id: id, score: random(500), name: `p${random(100000)}` });
    }
    const ranked = players.toSorted((a, b) => b.score - a.score || a.id - b.id);
    const scores = players.map((player) => player.score * player.id).sort((a, b) => a - b);
    const names = players.map((player) => player.name).sort();
    for (let i = 0; i < 2000; i += 50) {
        checksum = (checksum * 31 + ranked[i].id + scores[i] + names[i].charCodeAt(1)) % 1000000007;
    }
}
console.log(checksum);
