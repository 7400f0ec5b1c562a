// A large long-lived heap under steady change.
let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

function openAccount(id) {
    return { id: id, owner: { name: `owner${id}`, score: id % 100 }, recent: [id, 0, 0], latest: null };
}

const size = Number(process.argv[2]);
const accounts = [];
for (let id = 0; id < size; id++) accounts.push(openAccount(id));

for (let step = 0; step < size * 6; step++) {
    const slot = random(size);
    const account = accounts[slot];
    if (step % 4 === 0) {
        accounts[slot] = openAccount(size + step);
    } else {
        const amount = random(1000);
        account.latest = { amount: amount, earlier: step % 3 === 0 ? null : account.latest };
        account.recent[step % 3] = amount;
    }
}

let total = 0;
for (const kept of accounts) {
    total += kept.owner.score + kept.owner.name.length + kept.recent[1];
    for (let entry = kept.latest; entry; entry = entry.earlier) total += entry.amount;
}
console.log(total);
