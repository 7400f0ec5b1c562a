// Dynamic programming on strings: edit distance, common subsequences and memoized recursion.
const BASES = ["A", "C", "G", "T"];

let seed = 77;
function random(limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

function strand(length) {
    return Array.from({ length }, () => BASES[random(4)]).join("");
}

function mutate(text) {
    let result = "";
    for (const letter of text) {
        const dice = random(20);
        if (dice < 2) result += BASES[random(4)];
        if (dice > 0 && dice < 19) result += letter;
    }
    return result;
}

function editDistance(a, b) {
    const cost = [];
    for (let i = 0; i <= a.length; i++) cost[i] = [i];
    for (let j = 0; j <= b.length; j++) cost[0][j] = j;
    for (let i = 1; i <= a.length; i++) {
        for (let j = 1; j <= b.length; j++) {
            const change = a[i - 1] === b[j - 1] ? 0 : 1;
            cost[i][j] = Math.min(cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + change);
        }
    }
    return cost[a.length][b.length];
}

function commonSubsequence(a, b) {
    let n = a.length, m = b.length;
    const longest = Array.from({ length: n + 1 }, () => new Array(m + 1).fill(0));
    for (let i = 1; i <= n; i++) {
        for (let j = 1; j <= m; j++) {
            if (a[i - 1] === b[j - 1]) {
                longest[i][j] = longest[i - 1][j - 1] + 1;
            } else {
                longest[i][j] = Math.max(longest[i - 1][j], longest[i][j - 1]);
            }
        }
    }
    let common = "";
    while (n > 0 && m > 0) {
        if (a[n - 1] === b[m - 1]) {
            common = a[n - 1] + common;
            n--;
            m--;
        } else if (longest[n - 1][m] >= longest[n][m - 1]) {
            n--;
        } else {
            m--;
        }
    }
    return common;
}

function longestPalindrome(text) {
    const memo = new Map();
    function within(first, last) {
        if (first >= last) return last - first + 1;
        const key = `${first},${last}`;
        if (!memo.has(key)) {
            memo.set(key, text[first] === text[last]
                ? within(first + 1, last - 1) + 2
                : Math.max(within(first + 1, last), within(first, last - 1)));
        }
        return memo.get(key);
    }
    return within(0, text.length - 1);
}

const size = Number(process.argv[2]);
let edits = 0, shared = 0, mirrored = 0;
for (let round = 0; round < size; round++) {
    const original = strand(30 + size), copy = mutate(original);
    const common = commonSubsequence(original, copy);
    edits += editDistance(original, copy);
    shared += common.length;
    mirrored += longestPalindrome(common.slice(0, 60));
}
console.log(`${edits} ${shared} ${mirrored}`);
