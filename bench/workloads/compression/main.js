// Compressing a text and restoring it, with LZW and with Huffman codes.
const WORDS = "the river bends past a mill where seven quiet boats wait for morning light and no one rows".split(" ");
const MAX_CODES = 4096;

let seed = 99;
function random(limit) {
    seed = seed * 16807 % 2147483647;
    return seed % limit;
}

function prose(count) {
    return Array.from({ length: count }, () => WORDS[random(WORDS.length)] + (random(9) === 0 ? ". " : " ")).join("");
}

function lzwEncode(text) {
    const table = new Map(), codes = [];
    let size = 128, phrase = "";
    for (let code = 1; code < 128; code++) table.set(String.fromCharCode(code), code);
    for (let i = 0; i < text.length; i++) {
        const letter = text[i], longer = phrase + letter;
        if (table.has(longer)) {
            phrase = longer;
        } else {
            codes.push(table.get(phrase));
            if (size < MAX_CODES) table.set(longer, size++);
            phrase = letter;
        }
    }
    codes.push(table.get(phrase));
    return codes;
}

function lzwDecode(codes) {
    const table = Array.from({ length: 128 }, (_, code) => String.fromCharCode(code));
    let text = "", previous = "";
    for (const code of codes) {
        const phrase = table[code] ?? previous + previous[0];
        if (previous !== "" && table.length < MAX_CODES) table.push(previous + phrase[0]);
        text += phrase;
        previous = phrase;
    }
    return text;
}

class BitWriter {
    bytes = [];
    pending = 0;
    count = 0;
    write(bit) {
        this.pending = this.pending << 1 | bit;
        if (++this.count === 8) {
            this.bytes.push(this.pending);
            this.pending = this.count = 0;
        }
    }
    finish() {
        while (this.count > 0) this.write(0);
        return this.bytes;
    }
}

function huffmanTree(text) {
    const counts = new Array(128).fill(0);
    for (let i = 0; i < text.length; i++) counts[text.charCodeAt(i)]++;
    const nodes = counts.map((weight, symbol) => ({ weight, symbol })).filter(node => node.weight > 0);
    while (nodes.length > 1) {
        nodes.sort((a, b) => b.weight - a.weight || b.symbol - a.symbol);
        const left = nodes.pop(), right = nodes.pop();
        nodes.push({ weight: left.weight + right.weight, symbol: left.symbol, left, right });
    }
    return nodes[0];
}

function huffmanEncode(tree, text) {
    const paths = [], out = new BitWriter();
    function walk(node, path) {
        if (node.left) {
            walk(node.left, [...path, 0]);
            walk(node.right, [...path, 1]);
        } else {
            paths[node.symbol] = path;
        }
    }
    walk(tree, []);
    for (let i = 0; i < text.length; i++) {
        for (const bit of paths[text.charCodeAt(i)]) out.write(bit);
    }
    return out.finish();
}

function huffmanDecode(tree, bytes, count) {
    let text = "", position = 0;
    while (text.length < count) {
        let node = tree;
        while (node.left) {
            node = bytes[position >> 3] >> (7 - position % 8) & 1 ? node.right : node.left;
            position++;
        }
        text += String.fromCharCode(node.symbol);
    }
    return text;
}

const size = Number(process.argv[2]);
let plain = 0, lzw = 0, huffman = 0, restored = 0;
for (let round = 0; round < size; round++) {
    const text = prose(50 * size);
    const codes = lzwEncode(text), tree = huffmanTree(text), bytes = huffmanEncode(tree, text);
    plain += text.length;
    lzw += codes.length;
    huffman += bytes.length;
    if (lzwDecode(codes) === text && huffmanDecode(tree, bytes, text.length) === text) restored++;
}
console.log(`${plain} ${lzw} ${huffman} ${restored}`);
