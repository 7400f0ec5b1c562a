// Calls through inheritance and mixins.
const Overtime = {
    bonus(hours) { return hours > 40 ? (hours - 40) * this.rate() : 0; },
};

const Unionised = {
    dues() { return 3 + this.rate() % 4; },
};

class Employee {
    constructor(grade) {
        this.grade = grade;
        this.earned = 0;
    }
    rate() { return 10 + this.grade; }
    bonus(hours) { return 0; }
    dues() { return 0; }
    pay(hours) { this.earned += hours * this.rate() + this.bonus(hours) - this.dues(); }
    earnings() { return this.earned; }
}

class Clerk extends Employee {}
Object.assign(Clerk.prototype, Unionised);

class Engineer extends Employee {
    rate() { return super.rate() * 2; }
}
Object.assign(Engineer.prototype, Overtime);

class Mechanic extends Engineer {
    rate() { return super.rate() - 5; }
}
Object.assign(Mechanic.prototype, Unionised);

class Manager extends Employee {
    constructor(grade, reports) {
        super(grade);
        this.reports = reports;
    }
    bonus(hours) { return this.reports * 7; }
}

class Director extends Manager {
    constructor(grade) { super(grade, 12); }
    bonus(hours) { return super.bonus(hours) + hours; }
}

const staff = [];
for (let i = 0; i < 200; i++) {
    switch (i * 7 % 11 % 5) {
    case 0: staff.push(new Clerk(i % 9)); break;
    case 1: staff.push(new Engineer(i % 9)); break;
    case 2: staff.push(new Mechanic(i % 9)); break;
    case 3: staff.push(new Manager(i % 9, i % 4)); break;
    default: staff.push(new Director(i % 9));
    }
}

const weeks = Number(process.argv[2]);
for (let week = 0; week < weeks; week++) {
    for (let i = 0; i < staff.length; i++) staff[i].pay(35 + (week + i) % 12);
}
console.log(staff.reduce((sum, person) => sum + person.earnings(), 0));
