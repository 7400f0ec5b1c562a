// Shortest paths: Dijkstra's search with a binary heap, and a breadth-first search of a grid.
let seed = 2024;
function random(limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

class Heap {
    constructor(before) {
        this.before = before;
        this.items = [];
    }

    swap(i, j) { [this.items[i], this.items[j]] = [this.items[j], this.items[i]]; }

    isEmpty() { return this.items.length === 0; }

    add(item) {
        const items = this.items;
        let i = items.length;
        items.push(item);
        while (i > 0) {
            const parent = Math.floor((i - 1) / 2);
            if (!this.before(items[i], items[parent])) break;
            this.swap(i, parent);
            i = parent;
        }
    }

    takeFirst() {
        const items = this.items, first = items[0], last = items.pop();
        if (this.isEmpty()) return first;
        items[0] = last;
        const count = items.length;
        let i = 0;
        while (2 * i + 1 < count) {
            let child = 2 * i + 1;
            if (child + 1 < count && this.before(items[child + 1], items[child])) child++;
            if (!this.before(items[child], items[i])) break;
            this.swap(i, child);
            i = child;
        }
        return first;
    }
}

class Graph {
    constructor(count) {
        this.edges = Array.from({ length: count }, () => []);
    }

    connect(from, to, weight) {
        this.edges[from].push({ to, weight });
        this.edges[to].push({ to: from, weight });
    }

    distancesFrom(start) {
        const best = new Array(this.edges.length).fill(null);
        const open = new Heap((a, b) => a.cost < b.cost);
        best[start] = 0;
        open.add({ node: start, cost: 0 });
        while (!open.isEmpty()) {
            const { node, cost } = open.takeFirst();
            if (cost > best[node]) continue;
            for (const edge of this.edges[node]) {
                const total = cost + edge.weight;
                if (best[edge.to] === null || total < best[edge.to]) {
                    best[edge.to] = total;
                    open.add({ node: edge.to, cost: total });
                }
            }
        }
        return best;
    }
}

const STEPS = [[1, 0], [0, 1], [-1, 0], [0, -1]];

// The number of cells that can be reached from (x0, y0), and the sum of their distances.
function flood(grid, x0, y0) {
    const side = grid.length;
    const steps = grid.map(row => row.map(() => -1));
    const queue = [[x0, y0]];
    let reached = 0, total = 0;
    steps[y0][x0] = 0;
    while (queue.length > 0) {
        const [x, y] = queue.shift();
        reached++;
        total += steps[y][x];
        for (const [dx, dy] of STEPS) {
            const nx = x + dx, ny = y + dy;
            if (nx < 0 || ny < 0 || nx >= side || ny >= side) continue;
            if (grid[ny][nx] === "#" || steps[ny][nx] >= 0) continue;
            steps[ny][nx] = steps[y][x] + 1;
            queue.push([nx, ny]);
        }
    }
    return [reached, total];
}

const side = Number(process.argv[2]), towns = side * side;
const roads = new Graph(towns);
for (let town = 1; town < towns; town++) {
    roads.connect(town, town - 1, 1 + random(100));
    const weight = 50 + random(400);
    roads.connect(town, random(town), weight);
}
const grid = Array.from({ length: side }, () => Array.from({ length: side }, () => random(100) < 25 ? "#" : "."));

let travelled = 0, cells = 0, walked = 0;
for (let round = 0; round < (side + 3) >> 2; round++) {
    travelled += roads.distancesFrom(random(towns)).reduce((a, b) => a + b, 0);
    const start = random(side);
    const [reached, total] = flood(grid, start, side - 1 - start);
    cells += reached;
    walked += total;
}
console.log(`${travelled} ${cells} ${walked}`);
