// Building, splitting, trimming, replacing and joining strings.
const CITIES = ["oslo", "lima", "new delhi", "cape town", "kyoto", "san jose", "accra"];

function buildTable(round) {
    let text = "";
    for (let i = 0; i < 200; i++) {
        text += `item-${round + i}, ` + CITIES[(round + i) % 7] + " ," + (i * 37 % 1000) + "\n";
    }
    return text;
}

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    const rows = [];
    for (const line of buildTable(round).split("\n")) {
        if (line === "") continue;
        const [name, city, amount] = line.split(",");
        const place = city.trim().replaceAll(" ", "_").toUpperCase();
        if (place.startsWith("N") || name.endsWith("7")) total += Number(amount);
        rows.push([place, name.substring(5), amount].join("|"));
    }
    const report = rows.join(";");
    total += report.length + report.indexOf("KYOTO");
}
console.log(total);
