// Matching, scanning and replacing in a server log.
const METHODS = ["GET", "POST", "PUT", "HEAD"];
const PATHS = ["/index.html", "/img/logo.png", "/api/v2/users", "/docs/guide.pdf", "/img/a.jpeg"];

const lines = [];
for (let i = 0; i < 200; i++) {
    const request = `${METHODS[i % 4]} ${PATHS[i % 5]} ${200 + i % 3 * 100} ${i * 131 % 9000}`;
    lines.push(`10.0.${i % 17}.${i} user${i}@example.org 2020-${10 + i % 3}-${10 + i % 19} ${request}`);
}
const log = lines.join("\n");

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    for (const line of lines) {
        const found = line.match(/(GET|POST|PUT) (\S+) (\d{3}) (\d+)$/);
        if (found) total += found[2].length + Number(found[4]);
        if (/\.(png|jpe?g) /.test(line)) total++;
    }
    total += log.match(/[a-z0-9]+@[a-z]+\.[a-z]+/g).length;
    total += log.replace(/(\d{4})-(\d\d)-(\d\d)/g, "$3/$2").length;
    total += log.split(/\s+/).length;
}
console.log(total);
