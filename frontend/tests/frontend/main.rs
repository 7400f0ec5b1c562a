//! Tests of the front end through its public API.

mod errors;
mod limits;
mod literals;
mod outline;
mod resolution;
mod sources;
mod syntax;

use kinx_frontend::tree::Program;
use kinx_frontend::{CompileErrors, Compiled, Options};

const OPTIONS: Options = Options {
    is_global: &|name| matches!(name, b"System" | b"Math" | b"Net" | b"$stdout" | b"__primitive"),
    library_source: &|name| match name {
        "shapes/Round" => Some("function area(r) { return __primitive(r); }"),
        "Loop" => Some("using Loop;"),
        _ => None,
    },
    is_library: false,
};

fn compile(source: impl AsRef<[u8]>) -> Result<Compiled, CompileErrors> {
    kinx_frontend::compile("t.kx", source.as_ref(), &OPTIONS)
}

fn program(source: impl AsRef<[u8]>) -> Program {
    compile(source).unwrap_or_else(|errors| panic!("{errors}")).program
}

fn errors(source: impl AsRef<[u8]>) -> String {
    compile(source).err().map(|errors| errors.to_string()).unwrap_or_default()
}

/// Each line of `sources`, compiled alone, above what `show` makes of it.
fn table(sources: &str, show: impl Fn(&str) -> String) -> String {
    let lines = sources.lines().map(str::trim).filter(|line| !line.is_empty());
    let indented =
        |text: String| text.lines().map(|line| format!("    {line}\n")).collect::<String>();
    lines.map(|line| format!("{line}\n{}", indented(show(line)))).collect()
}
