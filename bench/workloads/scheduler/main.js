// A priority scheduler of tasks that pass messages.

// A first-in, first-out list threaded through the `link` of its items.
class Queue {
    constructor() {
        this.head = null;
        this.tail = null;
    }

    put(item) {
        item.link = null;
        if (this.head) this.tail.link = item;
        else this.head = item;
        this.tail = item;
    }
    get() {
        const item = this.head;
        if (item) this.head = item.link;
        return item;
    }
}

class Scheduler {
    constructor() {
        this.levels = [new Queue(), new Queue(), new Queue()];
        this.switches = 0;
    }

    send(task, message) {
        task.inbox.put(message);
        if (!task.ready) {
            task.ready = true;
            this.levels[task.priority].put(task);
        }
    }
    pick() {
        for (let level = 0; level < 3; level++) {
            const task = this.levels[level].get();
            if (task) return task;
        }
        return null;
    }
    run() {
        for (let task = this.pick(); task; task = this.pick()) {
            this.switches++;
            task.handle(task.inbox.get(), this);
            if (task.inbox.head) this.levels[task.priority].put(task);
            else task.ready = false;
        }
    }
}

class Task {
    constructor(priority) {
        this.priority = priority;
        this.inbox = new Queue();
        this.ready = false;
        this.link = null;
    }
}

class Disk extends Task {
    constructor() {
        super(0);
        this.position = 0;
    }

    handle(message, system) {
        this.position = (this.position + message.value) % 4093;
        message.value = this.position;
        system.send(message.client, message);
    }
}

class Worker extends Task {
    constructor(disk) {
        super(2);
        this.disk = disk;
    }

    handle(message, system) {
        message.value = (message.value * 31 + 7) % 65521;
        system.send(message.value % 3 === 0 ? message.client : this.disk, message);
    }
}

class Router extends Task {
    constructor(workers) {
        super(1);
        this.workers = workers;
    }

    handle(message, system) {
        system.send(this.workers[message.value % this.workers.length], message);
    }
}

class Client extends Task {
    constructor(router, requests) {
        super(2);
        this.router = router;
        this.remaining = requests;
        this.checksum = 0;
    }

    handle(message, system) {
        this.checksum = (this.checksum + message.value) % 1000003;
        if (this.remaining > 0) {
            this.remaining--;
            system.send(this.router, { link: null, client: this, value: this.checksum });
        }
    }
}

const scheduler = new Scheduler();
const storage = new Disk();
const front = new Router([new Worker(storage), new Worker(storage), new Worker(storage)]);
const clients = [];
for (let i = 0; i < 10; i++) {
    const client = new Client(front, Number(process.argv[2]));
    clients.push(client);
    scheduler.send(client, { link: null, client: client, value: i });
}
scheduler.run();
const checksum = clients.reduce((sum, one) => sum + one.checksum, 0);
console.log(`${scheduler.switches} switches, checksum ${checksum}`);
