//! Runs the generated parser over the lexer's tokens. Parsing stops at the first syntax error.

use lalrpop_util::{ParseError, lalrpop_mod};

use crate::Options;
use crate::ast::{Ast, Builder};
use crate::diagnostic::{CompileErrors, Diagnostic, Hint};
use crate::lexer::{Lexed, Lexer, Token};
use crate::source::Span;
use crate::tree::Pos;

lalrpop_mod!(
    #[allow(clippy::all)]
    grammar
);

pub fn parse(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<(Ast, Lexed), CompileErrors> {
    let mut lexer = Lexer::new(file_name, source, options);
    let mut builder = Builder::new(source.len());
    let parsed = grammar::ProgramParser::new().parse(&mut builder, &mut lexer);
    let mut lexed = lexer.finish();
    match parsed {
        Ok(body) if lexed.errors.is_empty() => return Ok((builder.finish(body), lexed)),
        Ok(_) => {}
        Err(error) => lexed.errors.push(describe(error)),
    }
    Err(CompileErrors { diagnostics: lexed.errors, sources: lexed.sources })
}

fn describe(error: ParseError<Pos, Token, Box<Diagnostic>>) -> Diagnostic {
    let (start, end, expected) = match error {
        ParseError::User { error } => return *error,
        ParseError::InvalidToken { location } => (location, location, Vec::new()),
        ParseError::ExtraToken { token: (start, _, end) } => (start, end, Vec::new()),
        ParseError::UnrecognizedEof { location, expected } => (location, location, expected),
        ParseError::UnrecognizedToken { token: (start, _, end), expected } => {
            (start, end, expected)
        }
    };
    let expected = expected.iter().map(|name| name.trim_matches('"').to_owned()).collect();
    let hint = Some(Hint::Expected(expected));
    Diagnostic { hint, ..Diagnostic::syntax_error(Span { start, end }) }
}
