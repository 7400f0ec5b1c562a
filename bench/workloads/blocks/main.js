// Blocks passed to each, map, filter, reduce and times.
const orders = Array.from({ length: 1000 }, (_, i) => ({ id: i, quantity: i % 7 + 1, price: i * 37 % 500 }));
let total = 0;

Array.from({ length: Number(process.argv[2]) }, (_, round) => {
    const revenue = orders
        .filter((order) => (order.id + round) % 3 !== 0)
        .map((order) => order.quantity * order.price)
        .reduce((sum, amount) => sum + amount, 0);
    let bulky = 0;
    orders.forEach((order, index) => {
        if (order.quantity > round % 7) bulky += index;
    });
    total = (total + revenue + bulky) % 1000000007;
});
console.log(total);
