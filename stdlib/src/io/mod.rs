//! What reaches outside the engine.
//!
//! | Module | Holds |
//! | --- | --- |
//! | `file`, `directory` | `File`, the standard streams, `Directory` |
//! | `csv`, `iconv` | `CSV` and `TSV`, `Iconv` |
//! | `process`, `pipe`, `signal`, `isolate` | Children, signals and threads |
//! | `net` | Sockets and `Net.Http` |
//! | `absent` | The names of Kinx 1.1 that kinx does not have |
//! | `arguments` | The conversions that those share |
//! | `wait`, `descriptors` | Interruptible waits, and closing what a script forgets |
//!
//! `DateTime` and `Process.pipeline` are written in Kinx. The callbacks here are called from Rust,
//! since each call already pays for a line, a row or a system call.

mod absent;
pub(crate) mod arguments;
mod csv;
pub(crate) mod descriptors;
mod directory;
pub(crate) mod file;
mod iconv;
mod isolate;
mod net;
mod pipe;
mod process;
mod signal;
mod wait;

use self::absent::{absent_using, stand_in};
pub use self::file::{rescue_files, settle};
pub use self::isolate::join_isolates;
pub use self::signal::traps_signal;
pub use self::wait::publish;
use crate::Part;

pub const PART: Part = Part {
    globals: &[
        ("File", file::table),
        ("Directory", directory::table),
        ("STDIN", file::standard_input),
        ("STDOUT", file::standard_output),
        ("STDERR", file::standard_error),
        ("$stdin", |vm| vm.global("STDIN")),
        ("$stdout", |vm| vm.global("STDOUT")),
        ("$stderr", |vm| vm.global("STDERR")),
        ("Iconv", iconv::table),
        ("Signal", signal::table),
        ("Isolate", isolate::table),
        ("Net", net::table),
        ("Clib", |vm| stand_in(vm, "Clib")),
        ("Clipboard", |vm| stand_in(vm, "Clipboard")),
        ("Debugger", |vm| stand_in(vm, "Debugger")),
        ("Duktape", |vm| stand_in(vm, "Duktape")),
        ("__CSV", csv::csv_table),
        ("__TSV", csv::tsv_table),
        ("__DateTime", |vm| vm.export("io/datetime", "DateTime")),
        ("__Pipe", pipe::table),
        ("__Process", process::table),
        ("__absent", absent::primitive),
    ],
    modules: &[
        ("io/datetime", include_str!("../../kinx/io/datetime.kx")),
        ("io/pipeline", include_str!("../../kinx/io/pipeline.kx")),
    ],
    usings: &[
        ("CSV", "var CSV = __CSV, TSV = __TSV;"),
        ("DateTime", "var DateTime = __DateTime;"),
        ("Process", "var Process = __Process, Pipe = __Pipe;"),
        ("net/Ssh", "__absent('Net.Ssh');"),
        absent_using!("MarkdownConsole", "MarkdownConsole, Markdown"),
        absent_using!("MarkdownParser", "MarkdownParser, Markdown"),
        absent_using!("PdfCore", "PdfCore"),
        absent_using!("SatisfiablitySolver", "Satisfiablity, VersionSatisfiablity"),
        absent_using!("WebView", "WebView"),
    ],
};
