//! Times the parts of the engine that a whole process hides: `cargo bench -p kinx-bench`.

mod compiling;
mod running;

criterion::criterion_group!(
    parts,
    compiling::front_end,
    compiling::lowering,
    compiling::latency,
    running::allocation,
    running::cache_hit,
    running::fib
);
criterion::criterion_main!(parts);
