// Sudoku and queens, solved by one backtracking search that is given closures.
let seed = 4242;
function random(limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

let tried = 0;

// Counts the ways to make `depth` choices, stopping at `limit`.
function search({ depth, options, choose, undo }, limit) {
    let found = 0;
    function descend(level) {
        if (level === depth) {
            found++;
            return;
        }
        for (const option of options(level)) {
            tried++;
            choose(level, option);
            descend(level + 1);
            undo(level, option);
            if (found === limit) break;
        }
    }
    descend(0);
    return found;
}

function queens(n) {
    const columns = Array.from({ length: n }, (_, i) => i), placed = [];
    function isSafe(row, column) {
        return placed.every(queen => queen.column !== column && Math.abs(queen.column - column) !== row - queen.row);
    }
    return {
        depth: n,
        options: row => columns.filter(column => isSafe(row, column)),
        choose: (row, column) => placed.push({ row, column }),
        undo: () => placed.pop(),
    };
}

const DIGITS = [1, 2, 3, 4, 5, 6, 7, 8, 9];

function sudoku(board) {
    const blanks = [];
    board.forEach((line, row) => {
        line.forEach((digit, column) => {
            if (digit === 0) blanks.push([row, column]);
        });
    });
    function fits(row, column, digit) {
        const top = row - row % 3, left = column - column % 3;
        for (let i = 0; i < 9; i++) {
            if (board[row][i] === digit || board[i][column] === digit) return false;
            if (board[top + Math.floor(i / 3)][left + i % 3] === digit) return false;
        }
        return true;
    }
    function write(level, digit) {
        const [row, column] = blanks[level];
        board[row][column] = digit;
    }
    return {
        depth: blanks.length,
        options(level) {
            const [row, column] = blanks[level];
            return DIGITS.filter(digit => fits(row, column, digit));
        },
        choose: write,
        undo: level => write(level, 0),
    };
}

// A solved board with about half of its digits rubbed out.
function deal() {
    const offset = random(9);
    return Array.from({ length: 9 }, (_, row) =>
        Array.from({ length: 9 }, (_, column) =>
            random(100) < 55 ? 0 : (row * 3 + Math.floor(row / 3) + column + offset) % 9 + 1));
}

const size = Number(process.argv[2]);
let grids = 0, boards = 0;
for (let round = 0; round < size; round++) {
    grids += search(sudoku(deal()), 10);
    boards += search(queens(5 + round % 4), 1000);
}
console.log(`${grids} ${boards} ${tried}`);
