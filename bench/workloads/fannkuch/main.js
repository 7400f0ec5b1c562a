// Pancake flips over every permutation.
function countFlips(perm, work, n) {
    for (let i = 0; i < n; i++) work[i] = perm[i];
    let flips = 0;
    while (work[0] !== 0) {
        for (let low = 0, high = work[0]; low < high; low++, high--) {
            const held = work[low];
            work[low] = work[high];
            work[high] = held;
        }
        flips++;
    }
    return flips;
}

// Heap's algorithm: each permutation is one swap away from the last.
function fannkuch(perm, work, turns, n) {
    let most = 0, total = 0, level = 1;
    while (level < n) {
        if (turns[level] < level) {
            const other = level % 2 === 0 ? 0 : turns[level];
            const held = perm[other];
            perm[other] = perm[level];
            perm[level] = held;
            turns[level] += 1;
            level = 1;
            const flips = countFlips(perm, work, n);
            total += flips;
            if (flips > most) most = flips;
        } else {
            turns[level] = 0;
            level++;
        }
    }
    return total * 100 + most;
}

const size = Number(process.argv[2]);
const identity = Array.from({ length: size }, (_, i) => i);
console.log(fannkuch(identity, identity.slice(), identity.map(() => 0), size));
