//! What the lexer remembers of the tokens so far: the open brackets, and what may come next.
//!
//! This is a coarse shadow of the parser's state, just fine enough to give each spelling its
//! meaning. It assumes that the program is valid; the parser reports it when it is not.

use super::text::Quoting;
use super::{Lexer, Token};
use crate::MAX_NESTING;
use crate::ast::{FunctionStyle, Infix};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// What the next token begins.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Position {
    Statement,
    /// An operand or a block, after `=>`.
    Body,
    Operand,
    /// An operator, after an operand.
    Operator,
    /// The end of a range, which may be missing.
    RangeEnd,
    /// The name of a property or method, which may be any keyword or operator.
    Member,
    /// A key of an object.
    Key,
    /// What follows the `&` of a lambda.
    Lambda,
    /// What follows the parameters of a lambda.
    LambdaResult,
    /// What follows the `{` of a function block.
    BlockStart,
    /// What follows the parameters of a function block.
    BlockResult,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Bracket {
    /// Parentheses, with the position that follows them.
    Paren(Position),
    Square,
    Binary,
    Block,
    Object,
    Function,
    Interpolation(Quoting),
}

/// A construct that has begun and waits for its body.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Head {
    None,
    /// A function, up to its `{`. A `:` brings the result type.
    Signature,
    /// Any other construct whose next `{` is a block.
    Keyword,
    /// A `when`, up to its `:` or `{`.
    When,
}

/// The state inside one pair of brackets.
pub struct Frame {
    pub bracket: Bracket,
    pub head: Head,
    /// How many `?` wait for their `:`.
    pub questions: u32,
    /// Inside a `var` or `const` statement.
    pub declares: bool,
}

impl Frame {
    pub fn new(bracket: Bracket) -> Self {
        Frame { bracket, head: Head::None, questions: 0, declares: false }
    }
}

impl Lexer<'_> {
    pub(super) fn open(&mut self, bracket: Bracket) -> Result<(), Box<Diagnostic>> {
        if self.outer.len() >= MAX_NESTING {
            return Err(Box::new(Diagnostic::too_deep(Span::new(self.file.at - 1, self.file.at))));
        }
        self.outer.push(std::mem::replace(&mut self.frame, Frame::new(bracket)));
        Ok(())
    }

    pub(super) fn close(&mut self) -> Bracket {
        let bracket = self.frame.bracket;
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
        }
        bracket
    }

    /// Takes note of a token that goes to the parser.
    #[inline]
    pub(super) fn advance(&mut self, token: Token) -> Result<(), Box<Diagnostic>> {
        self.position = match token {
            Token::Name(_)
            | Token::Placeholder
            | Token::Literal(_)
            | Token::String(_)
            | Token::StringEnd(_)
            | Token::OpenRangeEnd
            | Token::Cast(_) => Position::Operator,
            Token::Step(_) if self.position == Position::Operator => Position::Operator,
            Token::Infix(Infix::Range | Infix::ExclusiveRange) => Position::RangeEnd,
            Token::Dot | Token::At => Position::Member,
            Token::Arrow => Position::Body,
            Token::Lambda => Position::Lambda,
            Token::Comma if self.frame.bracket == Bracket::Object => Position::Key,
            Token::Annotation(_) if self.position == Position::BlockResult => Position::Statement,
            Token::Else | Token::Otherwise | Token::Do => Position::Statement,
            Token::DefaultLabel | Token::OtherwiseLabel => Position::Statement,
            Token::Semicolon => {
                self.frame = Frame::new(self.frame.bracket);
                Position::Statement
            }
            Token::Question => {
                self.frame.questions += 1;
                Position::Operand
            }
            Token::Colon => self.after_colon(),
            Token::Declare(_) => {
                self.frame.declares = true;
                Position::Operand
            }
            Token::Definition(FunctionStyle::Private | FunctionStyle::Public) => {
                self.frame.head = Head::Signature;
                Position::Member
            }
            Token::Function(_) | Token::Definition(_) => self.begin(Head::Signature),
            Token::Class(_) | Token::Module(_) | Token::Namespace(_) => self.begin(Head::Keyword),
            Token::Switch | Token::Enum => self.begin(Head::Keyword),
            Token::Try | Token::Catch | Token::Finally => self.begin(Head::Keyword),
            Token::When => self.begin(Head::When),
            Token::OpenParen => {
                let after = match self.previous {
                    Token::If | Token::While | Token::For => Position::Statement,
                    Token::Lambda => Position::LambdaResult,
                    Token::BlockParameters => Position::BlockResult,
                    _ => Position::Operator,
                };
                self.enter(Bracket::Paren(after), Position::Operand)?
            }
            Token::OpenBracket => self.enter(Bracket::Square, Position::Operand)?,
            Token::OpenBinary => self.enter(Bracket::Binary, Position::Operand)?,
            Token::OpenObject => self.enter(Bracket::Object, Position::Key)?,
            Token::OpenFunction => self.enter(Bracket::Function, Position::BlockStart)?,
            Token::OpenBlock => {
                self.frame.head = Head::None;
                self.enter(Bracket::Block, Position::Statement)?
            }
            Token::CloseParen | Token::CloseBracket | Token::CloseBinary | Token::CloseBrace => {
                self.leave()
            }
            _ => Position::Operand,
        };
        self.previous = token;
        Ok(())
    }

    fn begin(&mut self, head: Head) -> Position {
        self.frame.head = head;
        Position::Operand
    }

    fn enter(&mut self, bracket: Bracket, inside: Position) -> Result<Position, Box<Diagnostic>> {
        self.open(bracket).map(|()| inside)
    }

    fn leave(&mut self) -> Position {
        match self.close() {
            Bracket::Paren(Position::Statement) if self.frame.head == Head::When => {
                // The guard ends a `when`'s head, unless a colon is still to come.
                if !self.is_next(b':') {
                    self.frame.head = Head::None;
                }
                Position::Statement
            }
            Bracket::Paren(after) => after,
            Bracket::Block => Position::Statement,
            _ => Position::Operator,
        }
    }

    fn after_colon(&mut self) -> Position {
        if self.frame.questions > 0 {
            self.frame.questions -= 1;
            Position::Operand
        } else if self.frame.head == Head::When {
            self.frame.head = Head::None;
            Position::Statement
        } else if self.frame.bracket == Bracket::Object {
            Position::Operand
        } else {
            Position::Statement
        }
    }
}
