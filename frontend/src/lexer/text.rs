//! Scans the inside of strings, raw strings and regex literals.
//!
//! A `%{` interrupts a string: its [`Quoting`] waits on the bracket stack while the expression is
//! read as ordinary tokens, and the scan resumes at the matching `}`.

use super::context::Bracket;
use super::{Lexer, Scanned, Token};
use crate::ast::Literal;
use crate::diagnostic::{Diagnostic, Severity};
use crate::source::Span;

/// How an unfinished literal is delimited.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Quoting {
    style: Style,
    open: u8,
    close: u8,
    /// How many brackets inside the text are open.
    nested: u32,
    start: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Style {
    Escaped,
    Raw,
    /// `%-`: raw, without the line breaks at both ends.
    Trimmed,
    Regex,
}

impl Quoting {
    pub fn unclosed(self) -> Box<Diagnostic> {
        let what = if self.style == Style::Regex { "regular expression" } else { "string" };
        let span = Span::new(self.start, self.start + 1);
        let error = Diagnostic::error(span, format!("The {what} is not closed"));
        Box::new(Diagnostic { is_incomplete: self.style != Style::Regex, ..error })
    }
}

/// If the `%` before `rest` opens a literal: its style, and how many bytes precede the delimiter.
///
/// Where only an operand fits, `%m` takes any delimiter; elsewhere `i%max` stays a remainder.
pub fn percent_literal(rest: &[u8], expects_operand: bool) -> Option<(Style, usize)> {
    let (style, skipped) = match rest.first()? {
        b'm' if expects_operand && rest.get(1)?.is_ascii_graphic() => {
            return Some((Style::Regex, 1));
        }
        b'm' => (Style::Regex, 1),
        b'-' => (Style::Trimmed, 1),
        _ => (Style::Raw, 0),
    };
    b"{([<|!^~_.,+*@&$:;?'\"/`".contains(rest.get(skipped)?).then_some((style, skipped))
}

impl Lexer<'_> {
    /// Reads the literal that begins at `start` and has its opening delimiter at `delimiter`.
    pub(super) fn text_literal(&mut self, style: Style, start: usize, delimiter: usize) -> Scanned {
        let open = self.text()[delimiter];
        let close = match open {
            b'{' => b'}',
            b'(' => b')',
            b'[' => b']',
            b'<' => b'>',
            _ => open,
        };
        self.file.at = delimiter + 1;
        self.text_piece(Quoting { style, open, close, nested: 0, start }, true)
    }

    /// Reads up to the end of the literal or its next `%{`.
    pub(super) fn text_piece(&mut self, mut quoting: Quoting, is_first: bool) -> Scanned {
        let is_last = self.fill_buffer(&mut quoting)?;
        let mut piece = &self.buffer[..];
        if quoting.style == Style::Trimmed {
            while is_first && let [b'\n', rest @ ..] = piece {
                piece = rest;
            }
            while is_last && let [rest @ .., b'\n'] = piece {
                piece = rest;
            }
        }
        let name = self.lexed.names.intern(piece);
        if !is_last {
            self.open(Bracket::Interpolation(quoting))?;
        }
        Ok(match (is_first, is_last) {
            _ if quoting.style == Style::Regex => Token::Literal(Literal::Regex(name)),
            (true, true) => Token::String(name),
            (true, false) => Token::StringStart(name),
            (false, false) => Token::StringMiddle(name),
            (false, true) => Token::StringEnd(name),
        })
    }

    /// Puts the bytes of one piece in `buffer`, and tells whether the literal ends with it.
    fn fill_buffer(&mut self, quoting: &mut Quoting) -> Result<bool, Box<Diagnostic>> {
        let text = &self.lexed.sources.text()[..self.file.end];
        let (buffer, at) = (&mut self.buffer, &mut self.file.at);
        buffer.clear();
        loop {
            let &byte = text.get(*at).ok_or_else(|| quoting.unclosed())?;
            *at += 1;
            match (byte, text.get(*at)) {
                (b'\\', Some(&next)) if quoting.style == Style::Escaped => {
                    let length = unescape(&text[*at..], buffer).unwrap_or_else(|| {
                        let message = format!("Unknown escape sequence(\\{})", next.escape_ascii());
                        let unknown = Diagnostic::error(Span::new(*at - 1, *at + 1), message);
                        let warning = Diagnostic { severity: Severity::Warning, ..unknown };
                        self.lexed.warnings.push(warning);
                        buffer.push(next);
                        1
                    });
                    *at += length;
                }
                (b'\\', Some(&next)) if [quoting.open, quoting.close, b'\\'].contains(&next) => {
                    buffer.extend((next == b'\\').then_some(byte));
                    buffer.push(next);
                    *at += 1;
                }
                (b'%', Some(b'{')) if quoting.style != Style::Regex => {
                    *at += 1;
                    return Ok(false);
                }
                _ => {
                    if byte == quoting.close {
                        let Some(nested) = quoting.nested.checked_sub(1) else { return Ok(true) };
                        quoting.nested = nested;
                    } else if byte == quoting.open {
                        quoting.nested += 1;
                    }
                    buffer.push(byte);
                }
            }
        }
    }
}

/// Appends the meaning of the escape that follows a backslash, and gives its length.
fn unescape(rest: &[u8], buffer: &mut Vec<u8>) -> Option<usize> {
    let (byte, length) = match *rest {
        [b'a', ..] => (7, 1),
        [b'b', ..] => (8, 1),
        [b't', ..] => (9, 1),
        [b'n', ..] => (10, 1),
        [b'v', ..] => (11, 1),
        [b'f', ..] => (12, 1),
        [b'r', ..] => (13, 1),
        [b'e', ..] => (27, 1),
        [byte @ (b'\\' | b'\'' | b'"' | b'?'), ..] => (byte, 1),
        [b'x', ..] => match leading_digits(&rest[1..], 16, 2) {
            (_, 0) => return None,
            (value, count) => (value as u8, 1 + count),
        },
        [b'0', ..] => {
            let (value, count) = leading_digits(rest, 8, 3);
            (value as u8, count)
        }
        [digit @ b'1'..=b'7', ..] => (digit - b'0', 1),
        [b'u', ..] => {
            let (character, length) = unicode_escape(rest)?;
            buffer.extend_from_slice(character.encode_utf8(&mut [0; 4]).as_bytes());
            return Some(length);
        }
        _ => return None,
    };
    // A numeric escape never puts a zero byte in a string.
    buffer.extend((byte != 0).then_some(byte));
    Some(length)
}

fn unicode_escape(rest: &[u8]) -> Option<(char, usize)> {
    if let Some(braced) = rest.strip_prefix(b"u{") {
        let (code, count) = leading_digits(braced, 16, 8);
        let is_closed = count > 0 && braced.get(count) == Some(&b'}');
        return char::from_u32(code).filter(|_| is_closed).map(|character| (character, count + 3));
    }
    let unit = |digits| match leading_digits(digits, 16, 4) {
        (value, 4) => Some(value as u16),
        _ => None,
    };
    let first = unit(&rest[1..])?;
    let second = rest[5..].strip_prefix(b"\\u").and_then(unit);
    Some(match char::decode_utf16([first].into_iter().chain(second)).next()? {
        Ok(character) => (character, 6 * character.len_utf16() - 1),
        Err(_) => (char::REPLACEMENT_CHARACTER, 5),
    })
}

/// The value and the count of up to `most` digits.
fn leading_digits(text: &[u8], radix: u32, most: usize) -> (u32, usize) {
    let digits = text.iter().take(most).map_while(|&byte| char::from(byte).to_digit(radix));
    digits.fold((0, 0), |(value, count), digit| (value * radix + digit, count + 1))
}
