//! The tokens that the grammar sees. One spelling has a different token for each of its meanings.

use crate::ast::{FunctionStyle, Infix, Literal, Mutability, Prefix, TypeName};
use crate::tree::{Name, Step};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Name(Name),
    /// `_`.
    Placeholder,
    Literal(Literal),
    String(Name),
    /// The text before the first `%{`, between a `}` and a `%{`, and after the last `}`.
    StringStart(Name),
    StringMiddle(Name),
    StringEnd(Name),
    Infix(Infix),
    Prefix(Prefix),
    Step(Step),
    CompoundAssign(Infix),
    /// Stands for the missing operand of `a..`.
    OpenRangeEnd,
    /// `: Type`.
    Annotation(TypeName),
    /// `as Type`.
    Cast(TypeName),
    Assign,
    Arrow,
    /// The `&` of `&(a) => e` and `&{ }`.
    Lambda,
    /// The `&` of `{ &(a) ... }`.
    BlockParameters,
    Spread,
    Dot,
    At,
    Comma,
    Semicolon,
    Colon,
    Question,
    OpenParen,
    CloseParen,
    OpenBracket,
    CloseBracket,
    OpenBinary,
    CloseBinary,
    OpenBlock,
    OpenObject,
    OpenFunction,
    CloseBrace,
    Declare(Mutability),
    /// The keyword of a function that is an expression.
    Function(FunctionStyle),
    /// The keyword of a function or method that is a statement.
    Definition(FunctionStyle),
    /// These three hold whether their frames appear in stack traces.
    Class(bool),
    Module(bool),
    Namespace(bool),
    Break,
    Case,
    Catch,
    Continue,
    /// `default:`.
    DefaultLabel,
    Do,
    Else,
    Enum,
    Fallthrough,
    Finally,
    For,
    If,
    In,
    Mixin,
    New,
    Otherwise,
    /// `otherwise:` or `else:`.
    OtherwiseLabel,
    Return,
    Switch,
    Throw,
    Try,
    When,
    While,
    Yield,
}
