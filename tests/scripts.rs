//! Runs Kinx programs through the `kinx` command, on every tier, against what they expect.
//!
//! Each `.kx` file under `tests/` and `examples/` is one test, and so is each `kinx` block of the
//! README and the docs. `cargo test --test scripts -- NAME` runs those whose path contains NAME.
//! `runner/script.rs` lists the comments that a script can carry.

mod generated;
#[cfg(target_os = "linux")]
mod limits;
mod runner;

use std::path::Path;

use libtest_mimic::Arguments;

fn main() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let mut trials = runner::discover(root);
    trials.extend(generated::trials());
    #[cfg(target_os = "linux")]
    trials.push(limits::trial());
    libtest_mimic::run(&Arguments::from_args(), trials).exit();
}
