// Writing and reading JSON.
let catalogue = { items: [], revision: 0 };
for (let i = 0; i < 200; i++) {
    catalogue.items.push({
        id: i,
        maker: { city: `city ${i % 23}`, name: `The \"Works\" no. ${i % 41}` },
        price: i % 90 + 0.25,
        stock: [i % 5, i * 3 % 70, i * 7 % 900],
        tags: [`tag${i % 9}`, "line\nbreak"],
    });
}

let total = 0;
const rounds = Number(process.argv[2]);
for (let round = 0; round < rounds; round++) {
    const text = JSON.stringify(catalogue);
    catalogue = JSON.parse(text);
    catalogue.revision++;
    const item = catalogue.items[round % 200];
    item.stock[0] += round;
    total += text.length + item.stock[2] + item.maker.name.length;
}
console.log(`revision ${catalogue.revision}, total ${total}`);
