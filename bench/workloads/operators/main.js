// Complex numbers with overloaded operators.
class Complex {
    constructor(re, im) {
        this.re = re;
        this.im = im;
    }

    plus(other) { return new Complex(this.re + other.re, this.im + other.im); }
    minus(other) { return new Complex(this.re - other.re, this.im - other.im); }
    times(other) {
        return new Complex(this.re * other.re - this.im * other.im, this.re * other.im + this.im * other.re);
    }
    over(other) {
        const size = other.norm();
        const { re, im } = this;
        return new Complex((re * other.re + im * other.im) / size, (im * other.re - re * other.im) / size);
    }
    below(other) { return this.norm() < other.norm(); }
    norm() { return this.re * this.re + this.im * this.im; }
}

const ONE = new Complex(1.0, 0.0), THREE = new Complex(3.0, 0.0), CLOSE = new Complex(0.000001, 0.0);

// Newton's method on z^3 - 1.
function stepsToRoot(z) {
    for (let steps = 0; steps < 40; steps++) {
        const error = z.times(z).times(z).minus(ONE);
        if (error.below(CLOSE)) return steps;
        z = z.minus(error.over(THREE.times(z).times(z).plus(CLOSE)));
    }
    return 40;
}

const side = Number(process.argv[2]);
let total = 0;
for (let row = 0; row < side; row++) {
    for (let column = 0; column < side; column++) {
        total += stepsToRoot(new Complex(4.0 * column / side - 2.01, 4.0 * row / side - 2.01));
    }
}
console.log(total);
