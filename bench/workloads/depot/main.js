// A delivery business: events, stock, pricing, routing, book-keeping and reports.

const PLACED = 0, WAITING = 1, PACKED = 2, DELIVERED = 3, CANCELLED = 4;

const DAY = 1440;
const TOWNS = 36;
const PRODUCTS = 120;
const CATEGORIES = ["tools", "garden", "kitchen", "toys", "paper"];
const MONTH_DAYS = [31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];

let seed = 42;
function random(limit) {
    seed = seed * 48271 % 2147483647;
    return seed % limit;
}

// ---- Numbers, money and dates ----

function quotient(a, b) {
    return Math.trunc(a / b);
}

function percent(amount, rate) {
    return quotient(amount * rate + 50, 100);
}

function twoDigits(n) {
    return n < 10 ? `0${n}` : `${n}`;
}

function money(cents) {
    if (cents < 0) return "-" + money(-cents);
    return `${quotient(cents, 100)}.${twoDigits(cents % 100)}`;
}

function dateOf(minute) {
    let day = quotient(minute, DAY) % 365;
    let month = 0;
    while (day >= MONTH_DAYS[month]) {
        day -= MONTH_DAYS[month];
        month++;
    }
    return { month: month + 1, day: day + 1, weekday: quotient(minute, DAY) % 7 };
}

function stamp(minute) {
    const { month, day } = dateOf(minute);
    const hour = quotient(minute % DAY, 60);
    return `${twoDigits(month)}-${twoDigits(day)} ${twoDigits(hour)}:${twoDigits(minute % 60)}`;
}

function checkDigit(number) {
    let total = 0;
    for (let place = 0; number > 0; place++) {
        const digit = number % 10 * (place % 2 === 0 ? 2 : 1);
        total += digit > 9 ? digit - 9 : digit;
        number = quotient(number, 10);
    }
    return (10 - total % 10) % 10;
}

// ---- Containers ----

class Heap {
    constructor() {
        this.entries = [];
        this.serial = 0;
    }

    isEmpty() { return this.entries.length === 0; }
    before(a, b) {
        return a.key < b.key || (a.key === b.key && a.serial < b.serial);
    }
    insert(key, value) {
        const entry = { key: key, serial: this.serial++, value: value };
        let at = this.entries.length;
        while (at > 0) {
            const parent = (at - 1) >> 1;
            if (!this.before(entry, this.entries[parent])) break;
            this.entries[at] = this.entries[parent];
            at = parent;
        }
        this.entries[at] = entry;
    }
    extract() {
        const top = this.entries[0];
        const last = this.entries.pop();
        const count = this.entries.length;
        if (count === 0) return top;
        let at = 0;
        while (at * 2 + 1 < count) {
            let child = at * 2 + 1;
            if (child + 1 < count && this.before(this.entries[child + 1], this.entries[child])) child++;
            if (!this.before(this.entries[child], last)) break;
            this.entries[at] = this.entries[child];
            at = child;
        }
        this.entries[at] = last;
        return top;
    }
}

// Keeps the most recently used entries, in a ring through a sentinel.
class Cache {
    constructor(capacity) {
        this.capacity = capacity;
        this.nodes = {};
        this.used = 0;
        this.misses = 0;
        this.ring = { key: "", value: null, newer: null, older: null };
        this.ring.newer = this.ring;
        this.ring.older = this.ring;
    }

    unlink(node) {
        node.newer.older = node.older;
        node.older.newer = node.newer;
    }
    fetch(key, compute) {
        let node = this.nodes[key];
        if (node) {
            this.unlink(node);
        } else {
            this.misses++;
            if (++this.used > this.capacity) this.evict();
            node = { key: key, value: compute(), newer: null, older: null };
            this.nodes[key] = node;
        }
        node.older = this.ring.older;
        node.newer = this.ring;
        this.ring.older.newer = node;
        this.ring.older = node;
        return node.value;
    }
    evict() {
        const oldest = this.ring.newer;
        this.unlink(oldest);
        delete this.nodes[oldest.key];
        this.used--;
    }
}

class SearchTree {
    constructor() {
        this.root = null;
    }

    attach(node, key, value) {
        if (!node) return { key: key, value: value, left: null, right: null };
        if (key < node.key) node.left = this.attach(node.left, key, value);
        else node.right = this.attach(node.right, key, value);
        return node;
    }
    insert(key, value) { this.root = this.attach(this.root, key, value); }
    lookUp(key) {
        let node = this.root;
        while (node && node.key !== key) node = key < node.key ? node.left : node.right;
        return node ? node.value : null;
    }
    walk(node, visit) {
        if (!node) return;
        this.walk(node.left, visit);
        visit(node.value);
        this.walk(node.right, visit);
    }
}

class Histogram {
    constructor(width) {
        this.width = width;
        this.buckets = [];
        this.count = 0;
    }

    record(value) {
        const index = quotient(value, this.width);
        while (this.buckets.length <= index) this.buckets.push(0);
        this.buckets[index]++;
        this.count++;
    }
    percentile(rate) {
        let wanted = percent(this.count, rate);
        for (let i = 0; i < this.buckets.length; i++) {
            wanted -= this.buckets[i];
            if (wanted <= 0) return i * this.width;
        }
        return 0;
    }
}

// ---- Roads ----

class Roads {
    constructor() {
        this.links = [];
        this.cache = new Cache(28);
    }

    connect(a, b) {
        const minutes = 10 + random(30);
        this.links[a].push({ town: b, minutes: minutes });
        this.links[b].push({ town: a, minutes: minutes });
    }
    lay() {
        while (this.links.length < TOWNS) this.links.push([]);
        for (let town = 0; town < TOWNS; town++) {
            if (town % 6 < 5) this.connect(town, town + 1);
            if (town + 6 < TOWNS) this.connect(town, town + 6);
        }
    }
    shortestFrom(start) {
        const best = this.links.map(() => -1);
        const frontier = new Heap();
        frontier.insert(0, start);
        while (!frontier.isEmpty()) {
            const { key, value } = frontier.extract();
            if (best[value] >= 0) continue;
            best[value] = key;
            for (const link of this.links[value]) {
                if (best[link.town] < 0) frontier.insert(key + link.minutes, link.town);
            }
        }
        return best;
    }
    minutes(from, to) {
        return this.cache.fetch(`town${from}`, () => this.shortestFrom(from))[to];
    }
}

// ---- Book-keeping ----

class Ledger {
    constructor() {
        this.balances = {};
        this.journal = [];
        this.digest = 0;
    }

    post(minute, debit, credit, amount, note) {
        this.balances[debit] = (this.balances[debit] ?? 0) + amount;
        this.balances[credit] = (this.balances[credit] ?? 0) - amount;
        this.journal.push([stamp(minute), debit, credit, money(amount), note].join(","));
    }
    closeDay() {
        for (const line of this.journal) {
            const fields = line.split(",");
            const text = fields[0] + fields[3];
            for (let i = 0; i < text.length; i++) this.digest = (this.digest * 31 + text.charCodeAt(i)) % 1000003;
            this.digest += fields[4].length;
        }
        this.journal = [];
    }
    statement() {
        const rows = Object.keys(this.balances).sort().map((name) => name + " " + money(this.balances[name]));
        return rows.join(", ");
    }
}

// ---- Stock ----

class Product {
    constructor(number) {
        this.code = `P${number}${checkDigit(number)}`;
        this.category = CATEGORIES[number % 5];
        this.price = 200 + random(5000);
        this.weight = 1 + random(12);
        this.batches = [];
        this.onHand = 0;
        this.onOrder = false;
        this.sold = 0;
    }

    receive(quantity, cost) {
        this.batches.push({ quantity: quantity, cost: cost });
        this.onHand += quantity;
        this.onOrder = false;
    }
    // Takes from the oldest batches first, and gives what the goods cost.
    withdraw(quantity) {
        let cost = 0;
        this.onHand -= quantity;
        this.sold += quantity;
        while (quantity > 0) {
            const batch = this.batches[0];
            const taken = Math.min(batch.quantity, quantity);
            cost += taken * batch.cost;
            batch.quantity -= taken;
            quantity -= taken;
            if (batch.quantity === 0) this.batches.shift();
        }
        return cost;
    }
}

// ---- Customers and prices ----

class Customer {
    constructor(number) {
        this.name = `customer${number}`;
        this.town = 1 + random(TOWNS - 1);
        this.spent = 0;
    }

    discount() { return 0; }
    paymentDelay() { return 0; }
    patience() { return 2 * DAY; }
}

class Member extends Customer {
    discount() { return this.spent > 500000 ? 6 : 3; }
}

class Business extends Customer {
    discount() { return 8; }
    paymentDelay() { return 5 * DAY; }
    patience() { return super.patience() * 2; }
}

class BulkRule {
    constructor(least, rate) {
        this.least = least;
        this.rate = rate;
    }

    saving(order, date) {
        const lines = order.lines.filter((line) => line.quantity >= this.least);
        return lines.reduce((total, line) => total + percent(line.amount, this.rate), 0);
    }
}

class SeasonRule {
    constructor(category, from, to) {
        this.category = category;
        this.from = from;
        this.to = to;
    }

    saving(order, date) {
        if (date.month < this.from || date.month > this.to) return 0;
        let total = 0;
        for (const line of order.lines) {
            if (line.product.category === this.category) total += percent(line.amount, 15);
        }
        return total;
    }
}

class WeekdayRule {
    constructor(weekday) {
        this.weekday = weekday;
    }

    saving(order, date) {
        return date.weekday === this.weekday ? Math.min(500, percent(order.gross, 10)) : 0;
    }
}

class LoyaltyRule {
    saving(order, date) { return percent(order.gross, order.customer.discount()); }
}

class Order {
    constructor(number, customer, placedAt) {
        this.number = number;
        this.customer = customer;
        this.placedAt = placedAt;
        this.lines = [];
        this.gross = 0;
        this.net = 0;
        this.weight = 0;
        this.state = PLACED;
    }

    add(product, quantity) {
        if (this.lines.some((line) => line.product.code === product.code)) return;
        this.lines.push({ product: product, quantity: quantity, amount: product.price * quantity });
        this.gross += product.price * quantity;
        this.weight += product.weight * quantity;
    }
    isInStock() {
        return this.lines.every((line) => line.product.onHand >= line.quantity);
    }
    reference() { return `order ${this.number}-${checkDigit(this.number)}`; }
}

// ---- The state of the business ----

let now = 0;
const agenda = new Heap();
const roads = new Roads();
const ledger = new Ledger();
const catalogue = new SearchTree();
let codes = [], customers = [], backlog = [], dock = [], trucks = [];
const waiting = new Histogram(30);
const outcomes = [0, 0, 0, 0, 0];
const rules = [
    new BulkRule(4, 5),
    new SeasonRule("garden", 3, 6),
    new SeasonRule("toys", 11, 12),
    new WeekdayRule(2),
    new LoyaltyRule(),
];

function later(delay, action) {
    agenda.insert(now + delay, action);
}

function moveTo(order, state) {
    order.state = state;
    outcomes[state]++;
}

function restock(product) {
    if (product.onOrder || product.onHand >= 10) return;
    product.onOrder = true;
    const cost = percent(product.price, 50 + random(20));
    later(DAY + random(2 * DAY), function() {
        product.receive(30, cost);
        ledger.post(now, "stock", "cash", 30 * cost, product.code);
    });
}

function pack(order) {
    let cost = 0;
    for (const { product, quantity } of order.lines) {
        cost += product.withdraw(quantity);
        restock(product);
    }
    ledger.post(now, "goods", "stock", cost, order.reference());
    moveTo(order, PACKED);
    dock.push(order);
}

function validate(order) {
    if (order.weight > 150) throw new Error("too heavy");
    if (order.gross < 400) throw new Error("too small");
}

const refusals = {};
let ordersTaken = 0;

function takeOrder() {
    ordersTaken++;
    const order = new Order(ordersTaken, customers[random(customers.length)], now);
    for (let count = 1 + random(4); count > 0; count--) {
        const product = catalogue.lookUp(codes[random(PRODUCTS)]);
        order.add(product, 1 + random(5));
    }
    try {
        validate(order);
    } catch (e) {
        refusals[e.message] = (refusals[e.message] ?? 0) + 1;
        return;
    }
    const date = dateOf(now);
    order.net = rules.reduce((price, rule) => price - rule.saving(order, date), order.gross);
    moveTo(order, PLACED);
    if (order.isInStock()) {
        pack(order);
    } else {
        moveTo(order, WAITING);
        backlog.push(order);
    }
}

function reviewBacklog() {
    for (const order of backlog) {
        if (order.isInStock()) pack(order);
        else if (now - order.placedAt > order.customer.patience()) moveTo(order, CANCELLED);
    }
    backlog = backlog.filter((order) => order.state === WAITING);
}

function deliver(order) {
    const customer = order.customer;
    const tax = percent(order.net, 20);
    moveTo(order, DELIVERED);
    waiting.record(now - order.placedAt);
    customer.spent += order.net;
    ledger.post(now, "debtors", "sales", order.net, order.reference());
    ledger.post(now, "debtors", "tax", tax, customer.name);
    later(customer.paymentDelay(), function() {
        ledger.post(now, "cash", "debtors", order.net + tax, customer.name.toUpperCase());
    });
}

// ---- Transport ----

class Truck {
    constructor(name, capacity) {
        this.name = name;
        this.capacity = capacity;
        this.busy = false;
        this.driven = 0;
    }

    load() {
        let cargo = [], left = [], room = this.capacity;
        for (const order of dock) {
            if (order.weight <= room) {
                room -= order.weight;
                cargo.push(order);
            } else {
                left.push(order);
            }
        }
        dock = left;
        return cargo;
    }
    takeNearest(cargo, town) {
        let nearest = 0, shortest = 100000;
        for (let i = 0; i < cargo.length; i++) {
            const minutes = roads.minutes(town, cargo[i].customer.town);
            if (minutes < shortest) {
                nearest = i;
                shortest = minutes;
            }
        }
        const chosen = cargo[nearest];
        cargo[nearest] = cargo[cargo.length - 1];
        cargo.pop();
        return chosen;
    }
    dropOff(order, delay) {
        later(delay, () => deliver(order));
    }
    depart() {
        const cargo = this.load();
        let town = 0, elapsed = 0;
        while (cargo.length > 0) {
            const order = this.takeNearest(cargo, town);
            elapsed += roads.minutes(town, order.customer.town) + 5;
            town = order.customer.town;
            this.dropOff(order, elapsed);
        }
        elapsed += roads.minutes(town, 0);
        this.busy = true;
        this.driven += elapsed;
        later(elapsed, () => this.comeBack(elapsed));
    }
    comeBack(minutes) {
        this.busy = false;
        ledger.post(now, "fuel", "cash", minutes * 35, this.name);
    }
}

function dispatchTrucks() {
    for (const truck of trucks) {
        if (!truck.busy && dock.length > 0) truck.depart();
    }
}

// ---- Reports ----

function bestSellers(count) {
    const products = [];
    catalogue.walk(catalogue.root, (product) => products.push(product));
    const ranked = products.sort((a, b) => b.sold - a.sold || (a.code < b.code ? -1 : a.code > b.code ? 1 : 0));
    return ranked.slice(0, count);
}

function reviewPrices() {
    for (const product of bestSellers(5)) {
        product.price = Math.min(9000, percent(product.price, 102));
    }
}

function report() {
    const leaders = bestSellers(3).map((product) => product.code + " x" + product.sold);
    const refused = Object.keys(refusals).sort().map((reason) => reason + " " + refusals[reason]);
    const driven = trucks.reduce((total, truck) => total + truck.driven, 0);
    console.log("orders: " + outcomes.join(" "));
    console.log("refused: " + refused.join(", "));
    console.log("best sellers: " + leaders.join(", "));
    console.log(`minutes to deliver: ${waiting.percentile(50)} ${waiting.percentile(95)}`);
    console.log(`driven ${driven}, routes worked out ${roads.cache.misses}`);
    console.log(ledger.statement());
    console.log(`journal ${ledger.digest}`);
}

// ---- The simulation ----

function every(period, action) {
    later(period, function() {
        action();
        every(period, action);
    });
}

function setUp() {
    roads.lay();
    for (let i = 0; i < PRODUCTS; i++) {
        const product = new Product(1000 + i * 7919 % 9000);
        product.receive(15, percent(product.price, 60));
        catalogue.insert(product.code, product);
        codes.push(product.code);
    }
    for (let n = 0; n < 90; n++) {
        customers.push(n % 6 === 0 ? new Business(n) : n % 3 === 0 ? new Member(n) : new Customer(n));
    }
    for (let t = 0; t < 6; t++) trucks.push(new Truck(`truck${t}`, 250 + t * 40));

    every(17, takeOrder);
    every(120, dispatchTrucks);
    every(360, reviewBacklog);
    every(DAY, () => ledger.closeDay());
    every(7 * DAY, reviewPrices);
}

setUp();
const closing = Number(process.argv[2]) * DAY;
while (now < closing) {
    const event = agenda.extract();
    now = event.key;
    event.value();
}
report();
