// Formatting numbers and strings into columns.
const UNITS = ["kg", "litre", "box", "m"];

let checksum = 0, last = "";
const size = Number(process.argv[2]);
for (let i = 0; i < size; i++) {
    const price = i % 9973 * 0.37;
    const code = (i * 7 % 65536).toString(16).padStart(4, "0");
    last = `${String(i).padStart(6, "0")} ${UNITS[i % 4].padEnd(8)} ${price.toFixed(2).padStart(10)} 0x${code}`;
    checksum = (checksum * 31 + last.charCodeAt(i % last.length)) % 1000000007;
}
console.log(last);
console.log(checksum);
