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
pub use lexer::is_keyword;
pub use resolve::{Declared, Earlier, Shared};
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
    /// For a piece of a session, its top-level names.
    pub shared: Vec<Shared>,
}

/// Compiles the file `file_name`, whose bytes are `source`, with all that it takes in by `using`.
pub fn compile(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<Compiled, CompileErrors> {
    compile_piece(file_name, source, options, None).map(|(compiled, _)| compiled)
}

/// The syntax tree of a program that compiles, as indented S-expressions.
pub fn dump_ast(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<String, CompileErrors> {
    compile_piece(file_name, source, options, None).map(|(compiled, tree)| tree.text(&compiled))
}

/// Like [`compile`], and also gives the syntax tree.
///
/// With a `session`, the program is the next piece of it: it shares its top-level names, returns
/// the value of a last expression, and may leave out the last `;`.
pub fn compile_piece(
    file_name: &str,
    source: &[u8],
    options: &Options,
    session: Option<Earlier>,
) -> Result<(Compiled, SyntaxTree), CompileErrors> {
    let parse = if session.is_some() { parser::parse_piece } else { parser::parse };
    let (ast, lexed) = parse(file_name, source, options)?;
    Ok((resolve::resolve(&ast, lexed, options, session)?, SyntaxTree(ast)))
}

/// The program as written. Having been resolved bounds the depth that the printer meets.
pub struct SyntaxTree(ast::Ast);

impl SyntaxTree {
    pub fn text(&self, compiled: &Compiled) -> String {
        ast::print(&self.0, &compiled.program)
    }
}
