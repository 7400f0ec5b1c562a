//! The lexer, parser and name resolver of kinx: source bytes in, a resolved [`tree`] out.
//!
//! | Module | Job |
//! | --- | --- |
//! | `decode` | Turns a file as it was saved into bytes with LF line ends |
//! | `source` | Keeps the text, and maps a position to a file and a line |
//! | `lexer` | Makes tokens, settling by context all that the grammar could not |
//! | `grammar.lalrpop`, `parser` | The LR grammar, and the driver that reports its errors |
//! | `ast` | The program as written, its builder and its printer |
//! | `resolve` | Binds names, removes sugar, checks types, and builds the [`tree`] |
//! | `names`, `diagnostic` | Interned byte strings; errors and warnings |

mod ast;
mod decode;
mod diagnostic;
mod lexer;
mod names;
mod parser;
mod resolve;
mod source;
pub mod tree;

pub use diagnostic::{CompileErrors, Diagnostic, Hint, Severity};
pub use source::{Location, SourceMap, Span};

/// How deeply brackets, expressions and statements may nest.
///
/// The resolver and lowering recurse this far, which takes a stack of several megabytes.
pub const MAX_NESTING: usize = 2000;

/// What the front end needs to know about the library.
pub struct Options<'a> {
    /// Whether the library has this global name. Only library code is asked about `__name`.
    pub is_global: &'a dyn Fn(&[u8]) -> bool,
    /// The text for `using a.b;`, asked for as `a/b` when no `a/b.kx` lies beside the file.
    pub library_source: &'a dyn Fn(&str) -> Option<&'static str>,
    /// The source is part of the library: its functions stay out of stack traces.
    pub is_library: bool,
}

/// A program without compile errors.
#[derive(Debug)]
pub struct Compiled {
    pub program: tree::Program,
    pub sources: SourceMap,
    pub warnings: Vec<Diagnostic>,
}

/// Compiles the file `file_name`, whose bytes are `source`, with all that it takes in by `using`.
pub fn compile(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<Compiled, CompileErrors> {
    let (ast, lexed) = parser::parse(file_name, source, options)?;
    resolve::resolve(&ast, lexed, options)
}

/// The syntax tree of a program that compiles, as indented S-expressions.
pub fn dump_ast(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<String, CompileErrors> {
    let (ast, lexed) = parser::parse(file_name, source, options)?;
    // Resolving first bounds the depth that the printer meets.
    let compiled = resolve::resolve(&ast, lexed, options)?;
    Ok(ast::print(&ast, &compiled.program))
}
