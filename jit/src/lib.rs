//! The optimizing compiler. Internal to the `kinx` crate, with no stable API.
//!
//! ```text
//! lowered graph + feedback -build-> guards and raw operations -passes-> -codegen-> machine code
//! |------------- the script's thread -------------|   |------- any thread -------|
//! ```
//!
//! Building is the snapshot: it alone reads feedback and the heap, and what follows needs neither.
//!
//! | Module | Job |
//! | --- | --- |
//! | `options`, `policy` | What is compiled, and when it is compiled again |
//! | `build` | Speculation and inlining |
//! | `worker` | The passes and Cranelift, here or on a background thread |
//! | `codegen` | From our IR to Cranelift's, and code memory |
//! | `helpers` | The Rust functions that compiled code calls |
//! | `compiled`, `exit` | Finding the frames of compiled code, and handing them to the interpreter |
//! | `explain` | `--trace-jit` and the perf map |

mod build;
mod codegen;
mod compiled;
mod exit;
mod explain;
mod helpers;
mod options;
mod policy;
mod worker;

pub use options::{Mode, Options, Stats};
pub use policy::Jit;

/// What can be turned off: two things that building does, and the passes.
pub const PASS_NAMES: &[&str] = &[
    "inline",
    "peel",
    "control-flow",
    "representation",
    "simplify",
    "loads",
    "dead-code",
    "escape",
    "ranges",
    "rotate",
];

const _: () = {
    use kinx_ir::word;
    use kinx_runtime::Value;
    assert!(word::NULL == Value::NULL.bits());
    assert!(
        word::of_double((-0.1f64).to_bits()).unwrap()
            == Value::try_inline_double(-0.1).unwrap().bits()
    );
};
