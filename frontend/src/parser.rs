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
    parse_with(file_name, source, options, None)
}

/// Like [`parse`], but supplies a last `;` that is missing.
pub fn parse_piece(
    file_name: &str,
    source: &[u8],
    options: &Options,
) -> Result<(Ast, Lexed), CompileErrors> {
    parse(file_name, source, options).or_else(|errors| {
        let [Diagnostic { is_incomplete: true, hint: Some(Hint::Expected(expected)), span, .. }] =
            &errors.diagnostics[..]
        else {
            return Err(errors);
        };
        // Where a statement can start, as after `if (x)`, a `;` would stand in for the body.
        if expected.iter().any(|token| token == "while") {
            return Err(errors);
        }
        let end = (span.end, Token::Semicolon, span.end);
        parse_with(file_name, source, options, Some(end)).or(Err(errors))
    })
}

fn parse_with(
    file_name: &str,
    source: &[u8],
    options: &Options,
    last_token: Option<(Pos, Token, Pos)>,
) -> Result<(Ast, Lexed), CompileErrors> {
    let mut lexer = Lexer::new(file_name, source, options);
    let mut builder = Builder::new(source.len());
    let tokens = lexer.by_ref().chain(last_token.map(Ok));
    let parsed = grammar::ProgramParser::new().parse(&mut builder, tokens);
    let mut lexed = lexer.finish();
    match parsed {
        Ok(body) if lexed.errors.is_empty() => return Ok((builder.finish(body), lexed)),
        Ok(_) => {}
        Err(error) => lexed.errors.push(describe(error)),
    }
    Err(CompileErrors { diagnostics: lexed.errors, sources: lexed.sources })
}

fn describe(error: ParseError<Pos, Token, Box<Diagnostic>>) -> Diagnostic {
    let is_incomplete = matches!(error, ParseError::UnrecognizedEof { .. });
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
    Diagnostic { hint, is_incomplete, ..Diagnostic::syntax_error(Span { start, end }) }
}
