//! What a running Kinx program is made of. Internal to the `kinx` crate, with no stable API.
//!
//! Every operator, look-up and call has its one meaning here. The interpreter and the JIT add fast
//! paths and call these functions for the rest.
//!
//! | Module | Job |
//! | --- | --- |
//! | `value`, `number` | The value word, and numbers that outgrow it |
//! | `decimal`, `short` | Doubles as text, and appending a few bytes |
//! | `heap`, `pages`, `roots` | Allocation and the collector |
//! | `string`, `binary`, `symbol`, `host` | The other kinds of data |
//! | `object` | Lists, shapes, dictionaries, look-up, classes |
//! | `function` | Functions, closures and where their variables live |
//! | `operators` | Arithmetic, comparison, indexing, spreading, iteration |
//! | `control` | Calls, stacks, fibers, exceptions, traces, interrupts |
//! | `feedback`, `assumption`, `layout` | What compiled code learns from, relies on and addresses |
//! | `builtin`, `library`, `streams` | What the library is built with |
//! | `rescue` | Saving buffered output when the process dies |
//! | `vm` | One engine's state |

mod assumption;
mod binary;
mod builtin;
mod control;
pub mod decimal;
mod feedback;
mod function;
mod heap;
mod host;
pub mod layout;
mod library;
mod number;
mod object;
pub mod operators;
mod pages;
mod rescue;
mod roots;
pub mod short;
mod streams;
mod string;
mod symbol;
mod value;
mod vm;

pub use assumption::{Assumption, Validity};
pub use binary::Bin;
pub use builtin::{
    Args, Bytes, ClassBuilder, FromArg, HostClass, IntoValue, Signature, TableBuilder, This,
};
pub use control::{
    Activation, Fiber, FrameInfo, Halt, Hint, Interrupt, Interrupts, Result, Resumable, Throw,
    TraceStyle, Trail,
};
pub use feedback::{CallTargets, ShapeCache};
pub use function::{Body, Builtin, Closure, Convention, Entry, Env, Function, Global, GlobalState};
pub use heap::{Age, Collection, Gc, Header, Heap, HeapStats, Kind, Tracer};
pub use host::{Host, Hosted};
pub use library::Library;
pub use number::{Big, write_number};
pub use object::{Callee, ClassObject, Member, Obj, Object, Property, ShapeId, Slot, Store, Table};
pub use operators::Operator;
pub use pages::prefer_huge as prefer_huge_pages;
pub use rescue::rescue_output;
pub use roots::Handle;
pub use streams::{Buffering, Streams};
pub use string::Str;
pub use symbol::Symbol;
pub use value::{Unpacked, Value};
pub use vm::{EngineFactory, Origin, Source, Tiers, Vm, VmOptions};
