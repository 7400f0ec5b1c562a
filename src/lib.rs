//! An engine for the Kinx scripting language, with an optimizing JIT compiler.
//!
//! ```
//! let engine = kinx::Engine::new();
//! engine.register("hypot", |_, (x, y): (f64, f64)| Ok(x.hypot(y)))?;
//! engine.eval::<()>("function diagonal(side) { return hypot(side, side); }")?;
//!
//! let length: f64 = engine.call("diagonal", (3,))?;
//! assert_eq!(length, 18f64.sqrt());
//! # Ok::<(), kinx::Error>(())
//! ```
//!
//! An [`Engine`] and its [`Value`]s stay on the thread that made them. Engines share nothing, so
//! each thread can have its own. A script can use files, processes and the network with the rights
//! of its host: an engine is not a sandbox.
//!
//! | Module | Job |
//! | --- | --- |
//! | `engine`, `options` | Making an engine and running code in it |
//! | `gate` | The one way from the host into the engine, and back out to a callback |
//! | `value`, `convert`, `callback` | Script values in Rust, and Rust closures in scripts |
//! | `error`, `failure` | What can go wrong, and how it is read out of the engine |
//! | `session`, `names` | The names that `eval` keeps; finding names, for completion and help |
//! | `output` | Where scripts print to |
//! | `stats`, `profiler` | What the JIT and the collector have done, and where the time goes |
//! | `tiers` | Wires the runtime, the library, the interpreter and the JIT together |
//!
//! The `kinx` command, in `bin/kinx`, is a client of this API.

#![warn(missing_docs)]

mod callback;
mod convert;
mod engine;
mod error;
mod failure;
mod gate;
mod names;
mod options;
mod output;
mod profiler;
mod session;
mod stats;
mod tiers;
mod value;

pub use convert::{Bytes, FromArgs, FromValue, IntoArgs, IntoValue};
pub use engine::{Engine, InterruptHandle};
pub use error::{Diagnostic, Error, Exception, Frame, Place, Result};
pub use options::{JitMode, Options};
pub use output::CapturedOutput;
pub use profiler::{Activity, Profiler, Sample};
pub use stats::Stats;
pub use value::{Type, Value};

#[cfg(doctest)]
#[doc = include_str!("../docs/embedding.md")]
struct Manual;
