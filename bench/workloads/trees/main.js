// Short-lived binary trees.
class Tree {
    constructor(left, right) {
        this.left = left;
        this.right = right;
    }

    count() {
        return this.left ? 1 + this.left.count() + this.right.count() : 1;
    }
}

function grow(depth) {
    return depth === 0 ? new Tree(null, null) : new Tree(grow(depth - 1), grow(depth - 1));
}

const rounds = Number(process.argv[2]);
const kept = grow(10);
let nodes = 0;
for (let round = 0; round < rounds; round++) nodes += grow(4 + round % 11).count();
console.log(`${nodes} nodes, ${kept.count()} kept`);
