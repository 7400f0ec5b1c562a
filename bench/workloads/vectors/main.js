// Small vector objects in arithmetic.
class Vector {
    constructor(x, y, z) {
        this.x = x;
        this.y = y;
        this.z = z;
    }

    plus(other) { return new Vector(this.x + other.x, this.y + other.y, this.z + other.z); }
    minus(other) { return new Vector(this.x - other.x, this.y - other.y, this.z - other.z); }
    scaled(k) { return new Vector(this.x * k, this.y * k, this.z * k); }
    dot(other) { return this.x * other.x + this.y * other.y + this.z * other.z; }
    unit() { return this.scaled(1.0 / Math.sqrt(this.dot(this))); }
}

const spheres = [];
for (let k = 0; k < 8; k++) {
    spheres.push({ centre: new Vector(k * 1.1 - 3.9, k % 3 - 1.25, 6.5 + k % 2), radius: 0.75 });
}
const eye = new Vector(0.1, 0.2, -0.5);
const light = new Vector(-0.5, 0.8, -0.6).unit();

function brightness(ray) {
    let nearest = 1000.0, hit = null;
    for (let i = 0; i < spheres.length; i++) {
        const sphere = spheres[i];
        const offset = sphere.centre.minus(eye);
        const along = offset.dot(ray);
        const aside = offset.minus(ray.scaled(along));
        const depth = sphere.radius * sphere.radius - aside.dot(aside);
        if (depth > 0.0 && along - Math.sqrt(depth) < nearest) {
            nearest = along - Math.sqrt(depth);
            hit = sphere;
        }
    }
    if (!hit) return 0.0;
    const facing = eye.plus(ray.scaled(nearest)).minus(hit.centre).unit().dot(light);
    return facing > 0.0 ? facing : 0.0;
}

const size = Number(process.argv[2]);
let total = 0.0;
for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
        total += brightness(new Vector(1.4 * column / size - 0.7, 0.8 * row / size - 0.4, 1.0).unit());
    }
}
console.log(total.toFixed(4));
