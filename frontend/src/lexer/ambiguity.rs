//! The readings that need a look ahead: `{`, `:` and the end of a range.
//!
//! Each decision looks at a bounded number of lexemes, never for a matching bracket, so lexing
//! stays linear.

use super::context::{Bracket, Head, Position};
use super::lexeme::{Keyword, Lexeme, Match, keyword};
use super::text::percent_literal;
use super::{Lexer, Scanned, Token};
use crate::ast::{FunctionStyle, Infix, TypeName};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::tree::BinaryOp;

/// How many of the braces in `{ a: { b: { ...` are looked into for a sign of a labelled block.
const LABEL_LOOKAHEAD: usize = 8;

impl Lexer<'_> {
    /// The meaning of the `{` just read.
    pub(super) fn open_brace(&self) -> Token {
        let at = self.file.at;
        match (self.frame.head, self.position) {
            (Head::Signature | Head::Keyword, _) | (Head::When, Position::Operator) => {
                Token::OpenBlock
            }
            (_, Position::Operator | Position::Lambda) => Token::OpenFunction,
            _ if self.goes_on_as_function(at) => Token::OpenFunction,
            (_, Position::Statement | Position::Body) if !self.goes_on_as_object(at) => {
                Token::OpenBlock
            }
            _ => Token::OpenObject,
        }
    }

    fn goes_on_as_function(&self, at: usize) -> bool {
        let first = self.peek_at(at);
        match first.lexeme {
            Lexeme::Arrow | Lexeme::Byte(b':') => true,
            Lexeme::Binary(BinaryOp::And) => self.after(first).lexeme == Lexeme::Byte(b'('),
            _ => false,
        }
    }

    fn goes_on_as_object(&self, mut at: usize) -> bool {
        for level in 0..LABEL_LOOKAHEAD {
            let mut key = self.peek_at(at);
            match key.lexeme {
                Lexeme::Infix(Infix::ExclusiveRange) => return true,
                Lexeme::Byte(b'}') => return level > 0,
                Lexeme::Quote => key.end = self.end_of_quoted(key),
                Lexeme::Word => {}
                _ => return level > 0 && self.goes_on_as_function(at),
            }
            let separator = self.after(key);
            match separator.lexeme {
                Lexeme::Byte(b'}' | b',') => return key.lexeme == Lexeme::Word,
                Lexeme::Byte(b':') => {}
                _ => return false,
            }
            let value = self.after(separator);
            match self.spelling(value) {
                b":" | b"while" | b"for" | b"do" | b"switch" => return false,
                b"{" => at = value.end,
                _ => return true,
            }
        }
        true
    }

    fn end_of_quoted(&self, quote: Match) -> usize {
        let text = self.text();
        let mut at = quote.end;
        while at < text.len() && text[at] != text[quote.start] {
            at += if text[at] == b'\\' { 2 } else { 1 };
        }
        text.len().min(at + 1)
    }

    /// The meaning of the `:` just read, when it does not follow a function block's parameters.
    pub(super) fn colon(&mut self) -> Scanned {
        let frame = &self.frame;
        let brings_type = match (self.position, frame.head) {
            (Position::LambdaResult | Position::BlockStart, _) | (_, Head::Signature) => true,
            (_, Head::None) if frame.questions == 0 => {
                frame.declares || matches!(frame.bracket, Bracket::Paren(_))
            }
            _ => false,
        };
        if brings_type {
            return self.type_name().map(Token::Annotation);
        }
        // `name::` is a label too.
        if self.frame.questions == 0 && self.text().get(self.file.at) == Some(&b':') {
            self.file.at += 1;
        }
        Ok(Token::Colon)
    }

    /// Whether the `:` just read after `{ &(a)` brings a type, and is not a mere separator.
    pub(super) fn block_has_result_type(&self) -> bool {
        let name = self.peek();
        let next = self.after(name);
        let name_keyword = keyword(self.spelling(name));
        let is_native =
            name_keyword == Some(Keyword::Token(Token::Function(FunctionStyle::Native)));
        if name.lexeme != Lexeme::Word || (name_keyword.is_some() && !is_native) {
            return false;
        }
        match next.lexeme {
            Lexeme::Arrow | Lexeme::Integer | Lexeme::Double => true,
            Lexeme::Byte(b'}' | b'@' | b'!' | b'~') => true,
            Lexeme::Byte(b'[') => self.after(next).lexeme == Lexeme::Byte(b']'),
            Lexeme::Word => match keyword(self.spelling(next)) {
                Some(Keyword::As) => false,
                // A statement that is only a name does nothing, with a modifier or without.
                Some(_) => true,
                None => !is_native,
            },
            _ => false,
        }
    }

    pub(super) fn type_name(&mut self) -> Result<TypeName, Box<Diagnostic>> {
        let word = self.expect(Lexeme::Word)?;
        let mut dimensions = 0u8;
        while self.is_next(b'[') && self.after(self.peek()).lexeme == Lexeme::Byte(b']') {
            self.file.at = self.after(self.peek()).end;
            let too_many = || Diagnostic::syntax_error(Span::new(word.start, self.file.at));
            dimensions = dimensions.checked_add(1).ok_or_else(too_many)?;
        }
        Ok(TypeName { name: self.intern(word.start, word.end), dimensions })
    }

    /// Whether the range operator before `next` has a right operand.
    pub(super) fn range_has_end(&self, next: Match) -> bool {
        match next.lexeme {
            Lexeme::Word => matches!(
                keyword(self.spelling(next)),
                None | Some(
                    Keyword::Line
                        | Keyword::File
                        | Keyword::Token(Token::Literal(_) | Token::Placeholder | Token::New)
                )
            ),
            Lexeme::Byte(b'{') => self.frame.head != Head::When,
            Lexeme::Binary(BinaryOp::Rem) => {
                percent_literal(&self.text()[next.end..], true).is_some()
            }
            Lexeme::Binary(op) => {
                use BinaryOp::*;
                matches!(op, Add | Sub | Mul | Div | Lt | Xor)
            }
            Lexeme::Integer | Lexeme::Double | Lexeme::Quote | Lexeme::Step(_) => true,
            Lexeme::Byte(byte) => b"([.@!~".contains(&byte),
            _ => false,
        }
    }
}
