// A finite-domain constraint solver with propagation and backtracking.

// A domain is a set of small numbers, one bit each.
class Variable {
    constructor(domain) {
        this.domain = domain;
        this.watchers = [];
    }

    isFixed() { return (this.domain & (this.domain - 1)) === 0; }
}

class Apart {
    constructor(from, to, gap) {
        this.from = from;
        this.to = to;
        this.gap = gap;
    }

    propagate(solver) {
        if (!this.from.isFixed()) return true;
        const bit = this.from.domain;
        return solver.narrow(this.to, ~(bit | bit << this.gap | bit >> this.gap));
    }
}

class Below {
    constructor(low, high) {
        this.low = low;
        this.high = high;
    }

    propagate(solver) {
        const least = this.low.domain & -this.low.domain;
        return solver.narrow(this.high, ~(least * 2 - 1));
    }
}

class Solver {
    constructor(variables) {
        this.variables = variables;
        this.trail = [];
        this.pending = [];
        this.nodes = 0;
    }

    narrow(variable, mask) {
        const domain = variable.domain & mask;
        if (domain === variable.domain) return true;
        if (domain === 0) return false;
        this.trail.push({ variable: variable, domain: variable.domain });
        variable.domain = domain;
        this.pending.push(variable);
        return true;
    }
    settle() {
        while (this.pending.length > 0) {
            for (const constraint of this.pending.pop().watchers) {
                if (!constraint.propagate(this)) {
                    this.pending = [];
                    return false;
                }
            }
        }
        return true;
    }
    undo(mark) {
        while (this.trail.length > mark) {
            const change = this.trail.pop();
            change.variable.domain = change.domain;
        }
    }
    search(index) {
        if (index === this.variables.length) return 1;
        const variable = this.variables[index];
        let solutions = 0;
        for (let rest = variable.domain; rest !== 0; rest &= rest - 1) {
            const mark = this.trail.length;
            this.nodes++;
            if (this.narrow(variable, rest & -rest) && this.settle()) solutions += this.search(index + 1);
            this.undo(mark);
        }
        return solutions;
    }
}

// Queens on a board, with the first one left of the last to rule out mirror images.
function queensProblem(size) {
    const queens = [];
    for (let i = 0; i < size; i++) queens.push(new Variable((1 << size) - 1));
    for (let a = 0; a < size; a++) {
        for (let b = 0; b < size; b++) {
            if (a !== b) queens[a].watchers.push(new Apart(queens[a], queens[b], a < b ? b - a : a - b));
        }
    }
    queens[0].watchers.push(new Below(queens[0], queens[size - 1]));
    return new Solver(queens);
}

let found = 0, tried = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    const problem = queensProblem(5 + round % 6);
    found += problem.search(0);
    tried += problem.nodes;
}
console.log(`${found} solutions, ${tried} nodes`);
