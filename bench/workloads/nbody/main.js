// Six bodies orbiting under gravity.
function energy(bodies) {
    let e = 0.0;
    for (let i = 0; i < bodies.length; i++) {
        const a = bodies[i];
        e += 0.5 * a.mass * (a.vx * a.vx + a.vy * a.vy + a.vz * a.vz);
        for (let j = i + 1; j < bodies.length; j++) {
            const b = bodies[j];
            const dx = a.x - b.x, dy = a.y - b.y, dz = a.z - b.z;
            e -= a.mass * b.mass / Math.sqrt(dx * dx + dy * dy + dz * dz);
        }
    }
    return e;
}

function advance(bodies, dt) {
    const count = bodies.length;
    for (let i = 0; i < count; i++) {
        const a = bodies[i];
        for (let j = i + 1; j < count; j++) {
            const b = bodies[j];
            const dx = a.x - b.x, dy = a.y - b.y, dz = a.z - b.z;
            const squared = dx * dx + dy * dy + dz * dz;
            const pull = dt / (squared * Math.sqrt(squared));
            a.vx -= dx * b.mass * pull;
            a.vy -= dy * b.mass * pull;
            a.vz -= dz * b.mass * pull;
            b.vx += dx * a.mass * pull;
            b.vy += dy * a.mass * pull;
            b.vz += dz * a.mass * pull;
        }
        a.x += dt * a.vx;
        a.y += dt * a.vy;
        a.z += dt * a.vz;
    }
}

const bodies = [{ x: 0.0, y: 0.0, z: 0.0, vx: 0.0, vy: 0.0, vz: 0.0, mass: 40.0 }];
for (let k = 1; k <= 5; k++) {
    const r = 1.5 * k * k;
    bodies.push({ x: r, y: 0.0, z: 0.1 * k, vx: 0.0, vy: Math.sqrt(40.0 / r), vz: 0.01, mass: 0.002 * k });
}

const steps = Number(process.argv[2]);
for (let step = 0; step < steps; step++) advance(bodies, 0.01);
console.log(energy(bodies).toFixed(9));
