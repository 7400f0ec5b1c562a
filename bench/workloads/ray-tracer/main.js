// A recursive ray tracer with shadows and mirrors.
const EPSILON = 0.0001, MAX_BOUNCES = 4;

class Vec {
    constructor(x, y, z) {
        this.x = x;
        this.y = y;
        this.z = z;
    }
    plus(v) { return new Vec(this.x + v.x, this.y + v.y, this.z + v.z); }
    minus(v) { return new Vec(this.x - v.x, this.y - v.y, this.z - v.z); }
    times(k) { return new Vec(this.x * k, this.y * k, this.z * k); }
    tint(v) { return new Vec(this.x * v.x, this.y * v.y, this.z * v.z); }
    dot(v) { return this.x * v.x + this.y * v.y + this.z * v.z; }
    unit() { return this.times(1 / Math.sqrt(this.dot(this))); }
}

class Ray {
    constructor(origin, direction) {
        this.origin = origin;
        this.direction = direction;
    }
    at(distance) { return this.origin.plus(this.direction.times(distance)); }
}

class Shape {
    constructor(paint, mirror) {
        this.paint = paint;
        this.mirror = mirror;
    }
    colourAt(point) { return this.paint(point); }
    reflectance() { return this.mirror; }
}

class Sphere extends Shape {
    constructor(centre, radius, paint, mirror) {
        super(paint, mirror);
        this.centre = centre;
        this.radius = radius;
    }
    normalAt(point) { return point.minus(this.centre).unit(); }
    intersect(ray) {
        const offset = this.centre.minus(ray.origin);
        const along = offset.dot(ray.direction);
        const depth = this.radius * this.radius - offset.dot(offset) + along * along;
        if (depth < 0) return null;
        const distance = along - Math.sqrt(depth);
        return distance > EPSILON ? { shape: this, distance } : null;
    }
}

class Plane extends Shape {
    constructor(normal, height, paint, mirror) {
        super(paint, mirror);
        this.normal = normal;
        this.height = height;
    }
    normalAt(point) { return this.normal; }
    intersect(ray) {
        const slope = this.normal.dot(ray.direction);
        if (slope >= 0) return null;
        const distance = (this.height - this.normal.dot(ray.origin)) / slope;
        return distance > EPSILON ? { shape: this, distance } : null;
    }
}

class Scene {
    constructor(sky) {
        this.sky = sky;
        this.shapes = [];
        this.lights = [];
    }

    nearest(ray) {
        let best = null;
        for (const shape of this.shapes) {
            const hit = shape.intersect(ray);
            if (hit && (!best || hit.distance < best.distance)) best = hit;
        }
        return best;
    }

    lightAt(point, normal) {
        return this.lights.reduce((total, light) => {
            const towards = light.position.minus(point).unit();
            const facing = normal.dot(towards);
            if (facing <= 0 || this.nearest(new Ray(point, towards))) return total;
            return total.plus(light.colour.times(facing));
        }, new Vec(0.1, 0.1, 0.1));
    }

    add(shape) { this.shapes.push(shape); }
    addLight(position, colour) { this.lights.push({ position, colour }); }

    trace(ray, bounces) {
        const hit = this.nearest(ray);
        if (!hit) return this.sky;
        const { shape, distance } = hit;
        const point = ray.at(distance), normal = shape.normalAt(point);
        const colour = shape.colourAt(point).tint(this.lightAt(point, normal));
        if (bounces === MAX_BOUNCES || shape.reflectance() === 0) return colour;
        const bounced = ray.direction.minus(normal.times(2 * normal.dot(ray.direction)));
        return colour.plus(this.trace(new Ray(point, bounced), bounces + 1).times(shape.reflectance()));
    }
}

function solid(colour) { return point => colour; }
function checkered(even, odd) {
    return point => (Math.floor(point.x) + Math.floor(point.z)) % 2 === 0 ? even : odd;
}

const scene = new Scene(new Vec(0.2, 0.3, 0.5));
scene.add(new Plane(new Vec(0, 1, 0), -1, checkered(new Vec(1, 1, 1), new Vec(0.1, 0.1, 0.1)), 0.3));
for (let k = 0; k < 6; k++) {
    const centre = new Vec(k * 1.3 - 3.2, k % 2 * 0.7 - 0.3, 5 + k % 3);
    scene.add(new Sphere(centre, 0.7, solid(new Vec(k / 5, 0.6, 1 - k / 5)), k % 3 * 0.35));
}
scene.addLight(new Vec(-4, 6, 0), new Vec(0.7, 0.6, 0.5));
scene.addLight(new Vec(5, 4, 2), new Vec(0.3, 0.3, 0.5));

function level(value) { return Math.min(255, Math.trunc(value * 255)); }

const size = Number(process.argv[2]);
const eye = new Vec(0.013, 0.5, -1);
let red = 0, green = 0, blue = 0;
for (let row = 0; row < size; row++) {
    for (let column = 0; column < size; column++) {
        const direction = new Vec((column + 0.5) / size - 0.5, 0.3 - (row + 0.5) / size * 0.7, 0.9);
        const pixel = scene.trace(new Ray(eye, direction.unit()), 0);
        red += level(pixel.x);
        green += level(pixel.y);
        blue += level(pixel.z);
    }
}
console.log(`${red} ${green} ${blue}`);
