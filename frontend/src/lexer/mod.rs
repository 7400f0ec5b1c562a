//! Turns text into tokens that have one meaning each.
//!
//! `lexeme` finds the longest match without regard to context. This layer then reads it by where it
//! stands (`context`), if need be with a short look ahead (`ambiguity`): `/` divides or opens a
//! regex, `{` opens a block, an object or a function, a keyword after a dot is a name. That is what
//! keeps the grammar free of conflicts.
//!
//! | Module | Job |
//! | --- | --- |
//! | `token` | The tokens that the grammar sees |
//! | `lexeme` | The longest match at a position |
//! | `context`, `ambiguity` | What the tokens before and after make of it |
//! | `number`, `text` | Number literals; strings, raw strings and regexes |
//! | `directive` | `using` and `#line` |

mod ambiguity;
mod context;
mod directive;
mod lexeme;
mod number;
mod text;
mod token;

use cranelift_entity::PrimaryMap;
use num_bigint::BigInt;

use self::context::{Bracket, Frame, Position};
use self::directive::{OpenFile, Origin};
use self::lexeme::{Keyword, Lexeme, Match};
use self::number::Integer;
use self::text::Style;
pub use self::token::Token;
use crate::Options;
use crate::ast::{Infix, Literal, Prefix};
use crate::diagnostic::Diagnostic;
use crate::names::Names;
use crate::source::{SourceMap, Span};
use crate::tree::{BigId, BinaryOp, Name, Pos, UnaryOp};

/// Whether `word` is reserved.
pub fn is_keyword(word: &[u8]) -> bool {
    lexeme::keyword(word).is_some()
}

/// What the lexer gathers besides tokens.
#[derive(Default)]
pub struct Lexed {
    pub sources: SourceMap,
    pub names: Names,
    pub bigs: PrimaryMap<BigId, BigInt>,
    /// Errors that lexing goes on after.
    pub errors: Vec<Diagnostic>,
    pub warnings: Vec<Diagnostic>,
}

pub struct Lexer<'a> {
    options: &'a Options<'a>,
    lexed: Lexed,
    file: OpenFile,
    /// The files that wait at a `using`.
    suspended: Vec<OpenFile>,
    pasted_files: usize,
    frame: Frame,
    outer: Vec<Frame>,
    position: Position,
    previous: Token,
    /// The text of the string being read.
    buffer: Vec<u8>,
}

type Scanned = Result<Token, Box<Diagnostic>>;

impl Iterator for Lexer<'_> {
    type Item = Result<(Pos, Token, Pos), Box<Diagnostic>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_token().transpose()
    }
}

impl<'a> Lexer<'a> {
    pub fn new(file_name: &str, source: &[u8], options: &'a Options<'a>) -> Self {
        let mut lexed = Lexed::default();
        let place = lexed.sources.add(file_name, source, options.is_library).unwrap_or_else(|| {
            lexed.errors.push(directive::too_much_source(Span::default()));
            0..0
        });
        let origin = if options.is_library {
            Origin::Library(file_name.to_owned())
        } else {
            Origin::Disk(file_name.into())
        };
        Lexer {
            options,
            lexed,
            file: OpenFile::new(origin, place),
            suspended: Vec::new(),
            pasted_files: 0,
            frame: Frame::new(Bracket::Block),
            outer: Vec::new(),
            position: Position::Statement,
            previous: Token::Semicolon,
            buffer: Vec::new(),
        }
    }

    pub fn finish(self) -> Lexed {
        self.lexed
    }

    fn next_token(&mut self) -> Result<Option<(Pos, Token, Pos)>, Box<Diagnostic>> {
        loop {
            let found = lexeme::scan(self.text(), self.file.at, true);
            self.file.at = found.end;
            let token = match found.lexeme {
                Lexeme::LineComment => {
                    self.hash_comment(found);
                    continue;
                }
                _ if self.position == Position::RangeEnd && !self.range_has_end(found) => {
                    self.file.at = found.start;
                    Some(Token::OpenRangeEnd)
                }
                Lexeme::End => {
                    if let Some(quoting) = self.open_string() {
                        return Err(quoting.unclosed());
                    }
                    let Some(file) = self.suspended.pop() else { return Ok(None) };
                    self.file = file;
                    continue;
                }
                _ => self.read(found)?,
            };
            if let Some(token) = token {
                self.advance(token)?;
                let span = Span::new(found.start, self.file.at);
                return Ok(Some((span.start, token, span.end)));
            }
        }
    }

    fn open_string(&self) -> Option<text::Quoting> {
        let mut frames = self.outer.iter().chain([&self.frame]);
        frames.find_map(|frame| match frame.bracket {
            Bracket::Interpolation(quoting) => Some(quoting),
            _ => None,
        })
    }

    /// The token that starts with `found`, if it makes one.
    #[inline]
    fn read(&mut self, found: Match) -> Result<Option<Token>, Box<Diagnostic>> {
        match self.position {
            Position::Member | Position::Key => {
                if let Some(name) = self.member_name(found) {
                    return Ok(Some(Token::Name(name)));
                }
            }
            Position::BlockStart | Position::BlockResult => match found.lexeme {
                Lexeme::Binary(BinaryOp::And) if self.position == Position::BlockStart => {
                    return Ok(Some(Token::BlockParameters));
                }
                Lexeme::Byte(b':') if self.position == Position::BlockStart => {}
                Lexeme::Byte(b':') if self.block_has_result_type() => {
                    return Ok(Some(Token::Annotation(self.type_name()?)));
                }
                Lexeme::Byte(b':') => {
                    self.position = Position::Statement;
                    return Ok(None);
                }
                _ => self.position = Position::Statement,
            },
            _ => {}
        }
        let token = match found.lexeme {
            Lexeme::Word => return self.word(found),
            Lexeme::Integer | Lexeme::Double => self.number(found)?,
            Lexeme::Quote => self.text_literal(Style::Escaped, found.start, found.start)?,
            Lexeme::Byte(byte) => self.punctuation(byte)?,
            Lexeme::Arrow => Token::Arrow,
            Lexeme::Step(step) => Token::Step(step),
            Lexeme::Binary(op) => self.operator(found, Token::Infix(Infix::Binary(op)))?,
            Lexeme::Infix(op) => self.operator(found, Token::Infix(op))?,
            Lexeme::CompoundAssign(op) => self.operator(found, Token::CompoundAssign(op))?,
            _ => {
                let (rest, span) = (&self.text()[found.start..], Span::new(found.start, found.end));
                let error = Diagnostic::error(span, lexeme::explain_invalid(rest));
                return Err(Box::new(Diagnostic {
                    is_incomplete: rest.starts_with(b"/*"),
                    ..error
                }));
            }
        };
        Ok(Some(token))
    }

    /// Reads any word as a key, and after a dot also an operator, as a name.
    fn member_name(&mut self, found: Match) -> Option<Name> {
        let is_member = self.position == Position::Member;
        let spelling: &[u8] = match found.lexeme {
            Lexeme::Word if is_member || self.is_next(b':') => {
                return Some(self.intern(found.start, found.end));
            }
            Lexeme::Binary(_) if is_member => return Some(self.intern(found.start, found.end)),
            Lexeme::Byte(b'[') if is_member && self.eat(b']') => b"[]",
            Lexeme::Byte(b'(') if is_member && self.eat(b')') => b"()",
            _ => return None,
        };
        Some(self.lexed.names.intern(spelling))
    }

    fn word(&mut self, found: Match) -> Result<Option<Token>, Box<Diagnostic>> {
        let Some(keyword) = lexeme::keyword(self.spelling(found)) else {
            return Ok(Some(Token::Name(self.intern(found.start, found.end))));
        };
        let pos = Pos(found.start as u32);
        Ok(Some(match keyword {
            Keyword::Token(Token::Function(style))
                if self.position == Position::Statement && !self.is_next(b'(') =>
            {
                Token::Definition(style)
            }
            Keyword::Token(Token::Else | Token::Otherwise) if self.eat(b':') => {
                Token::OtherwiseLabel
            }
            Keyword::Token(Token::DefaultLabel) => {
                self.expect(Lexeme::Byte(b':'))?;
                Token::DefaultLabel
            }
            Keyword::Token(token) => token,
            Keyword::As => Token::Cast(self.type_name()?),
            Keyword::Line => {
                Token::Literal(Literal::Integer(self.lexed.sources.locate(pos).line.into()))
            }
            Keyword::File => {
                let file = self.lexed.sources.locate(pos).file;
                Token::String(self.lexed.names.intern(file.as_bytes()))
            }
            Keyword::Using => return self.using(found.start).map(|()| None),
            Keyword::End => {
                self.file.at = self.file.end;
                return Ok(None);
            }
        }))
    }

    fn number(&mut self, found: Match) -> Scanned {
        let spelling = self.spelling(found);
        let literal = if found.lexeme == Lexeme::Double {
            number::double(spelling).map(Literal::Double)
        } else {
            number::integer(spelling).map(|integer| match integer {
                Integer::Small(value) => Literal::Integer(value),
                Integer::Big(value) => Literal::Big(self.lexed.bigs.push(value)),
            })
        };
        literal.map(Token::Literal).ok_or_else(|| unexpected(found))
    }

    fn punctuation(&mut self, byte: u8) -> Scanned {
        Ok(match byte {
            b'(' => Token::OpenParen,
            b')' => Token::CloseParen,
            b'[' => Token::OpenBracket,
            b']' => Token::CloseBracket,
            b'{' => self.open_brace(),
            b'}' => match self.frame.bracket {
                Bracket::Interpolation(quoting) => {
                    self.close();
                    self.text_piece(quoting, false)?
                }
                _ => Token::CloseBrace,
            },
            b',' => Token::Comma,
            b';' => Token::Semicolon,
            b':' => self.colon()?,
            b'?' => Token::Question,
            b'.' => Token::Dot,
            b'@' => Token::At,
            b'!' => Token::Prefix(Prefix::Unary(UnaryOp::Not)),
            b'~' => Token::Prefix(Prefix::Unary(UnaryOp::Complement)),
            _ => Token::Assign,
        })
    }

    /// Reads a lexeme that is `infix` between two operands. Elsewhere its first byte decides.
    fn operator(&mut self, found: Match, infix: Token) -> Scanned {
        let first = self.text()[found.start];
        let expects_operand = self.position != Position::Operator;
        if first == b'%'
            && let Some((style, skipped)) =
                text::percent_literal(&self.text()[found.start + 1..], expects_operand)
        {
            return self.text_literal(style, found.start, found.start + 1 + skipped);
        }
        let token = match first {
            b'>' if self.closes_binary(found) => Token::CloseBinary,
            _ if !expects_operand => return Ok(infix),
            b'.' if infix == Token::Infix(Infix::ExclusiveRange) => return Ok(Token::Spread),
            b'/' => return self.text_literal(Style::Regex, found.start, found.start),
            b'<' => Token::OpenBinary,
            b'&' => Token::Lambda,
            b'+' => Token::Prefix(Prefix::Plus),
            b'^' => Token::Prefix(Prefix::Pin),
            b'-' => Token::Prefix(Prefix::Unary(UnaryOp::Negate)),
            b'*' => Token::Prefix(Prefix::Unary(UnaryOp::Convert)),
            b'!' => Token::Prefix(Prefix::Unary(UnaryOp::Not)),
            _ => return Ok(infix),
        };
        self.file.at = found.start + 1;
        Ok(token)
    }

    /// `>>` in a Binary literal is a shift, unless there are two literals for it to close.
    fn closes_binary(&self, found: Match) -> bool {
        self.frame.bracket == Bracket::Binary
            && (found.lexeme != Lexeme::Binary(BinaryOp::Shr)
                || self.outer.last().is_some_and(|outer| outer.bracket == Bracket::Binary))
    }

    /// The text up to the end of the current file.
    fn text(&self) -> &[u8] {
        &self.lexed.sources.text()[..self.file.end]
    }

    fn spelling(&self, found: Match) -> &[u8] {
        &self.text()[found.start..found.end]
    }

    fn intern(&mut self, start: usize, end: usize) -> Name {
        self.lexed.names.intern(&self.lexed.sources.text()[start..end])
    }

    fn peek_at(&self, at: usize) -> Match {
        lexeme::scan(self.text(), at, false)
    }

    fn peek(&self) -> Match {
        self.peek_at(self.file.at)
    }

    fn after(&self, found: Match) -> Match {
        self.peek_at(found.end)
    }

    fn is_next(&self, byte: u8) -> bool {
        self.peek().lexeme == Lexeme::Byte(byte)
    }

    fn eat(&mut self, byte: u8) -> bool {
        let next = self.peek();
        let is_there = next.lexeme == Lexeme::Byte(byte);
        if is_there {
            self.file.at = next.end;
        }
        is_there
    }

    fn expect(&mut self, lexeme: Lexeme) -> Result<Match, Box<Diagnostic>> {
        let next = self.peek();
        self.file.at = next.end;
        if next.lexeme == lexeme { Ok(next) } else { Err(unexpected(next)) }
    }
}

fn unexpected(found: Match) -> Box<Diagnostic> {
    Box::new(Diagnostic::syntax_error(Span::new(found.start, found.end)))
}
