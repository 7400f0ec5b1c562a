//! The program as it is written.
//!
//! Nodes live in arenas and name their children by index, so dropping a tree of any depth does not
//! recurse. A pattern is parsed as the expression that it looks like; the resolver tells them apart.
//!
//! | Module | Job |
//! | --- | --- |
//! | `build` | The actions of the grammar |
//! | `print` | The tree as S-expressions |

mod build;
mod print;

use cranelift_entity::{PrimaryMap, entity_impl};

pub use build::Builder;
pub use print::print;

use crate::source::Span;
use crate::tree::{BigId, BinaryOp, LogicalOp, Name, Step, UnaryOp};

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ExprId(u32);
entity_impl!(ExprId, "expr");

#[derive(Clone, Copy, PartialEq, Eq)]
pub struct StmtId(u32);
entity_impl!(StmtId, "stmt");

pub struct Ast {
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub stmts: PrimaryMap<StmtId, Stmt>,
    pub body: Vec<StmtId>,
    /// How many [`Function`]s it has.
    pub functions: usize,
}

impl Ast {
    /// The expression inside any parentheses.
    pub fn bare(&self, id: ExprId) -> &Expr {
        match self.exprs[id].kind {
            ExprKind::Parenthesized(inner) => &self.exprs[inner],
            _ => &self.exprs[id],
        }
    }
}

pub struct Expr {
    /// The token that errors and stack traces point at.
    pub span: Span,
    pub kind: ExprKind,
}

pub enum ExprKind {
    Literal(Literal),
    String(Name),
    /// Adjacent string literals and the expressions in their `%{}`, in order.
    Text(Vec<ExprId>),
    Name(Name),
    /// `_`, with its number among those of its function, counted from 1.
    Placeholder(u32),
    /// `@name`.
    Member(Name),
    /// `.name`.
    Accessor(Name),
    Array(Vec<ExprId>),
    Binary(Vec<ExprId>),
    /// A member without a key is a `Spread`.
    Object(Vec<(Option<Name>, ExprId)>),
    /// What is left out in `[a, , b]` or `a..`.
    Omitted,
    Spread(ExprId),
    Function(Box<Function>),
    /// Never directly inside another.
    Parenthesized(ExprId),
    /// `new X`, without the call.
    New(ExprId),
    Property(ExprId, Name),
    Index(ExprId, ExprId),
    Call(ExprId, Vec<ExprId>),
    Cast(ExprId, TypeName),
    Prefix(Prefix, ExprId),
    Step {
        target: ExprId,
        step: Step,
        postfix: bool,
    },
    /// Operators of one precedence level, grouped to the left. There is at least one link.
    Infix(ExprId, Vec<Link>),
    Conditional(ExprId, ExprId, ExprId),
    Assign(ExprId, Option<Infix>, ExprId),
    Sequence(Vec<ExprId>),
    Case {
        subject: ExprId,
        arms: Vec<Arm>,
        otherwise: Option<ExprId>,
    },
    Yield(Option<ExprId>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Literal {
    Null,
    Integer(i64),
    Big(BigId),
    Double(f64),
    Regex(Name),
    /// `__FUNC__`.
    FunctionName,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Prefix {
    Unary(UnaryOp),
    Plus,
    /// `^e` in a pattern.
    Pin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Infix {
    Binary(BinaryOp),
    Logical(LogicalOp),
    Match,
    NotMatch,
    Range,
    ExclusiveRange,
    /// `+>`.
    ComposeForward,
    /// `<+`.
    ComposeBackward,
    /// `|>`.
    PipeForward,
    /// `<|`.
    PipeBackward,
}

#[derive(Clone, Copy)]
pub struct Link {
    pub op: Infix,
    pub span: Span,
    pub operand: ExprId,
}

pub struct Arm {
    pub pattern: ExprId,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}

#[derive(Clone, Copy)]
pub struct Word {
    pub name: Name,
    pub span: Span,
}

/// A type as written: `int[][]` has two dimensions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TypeName {
    pub name: Name,
    pub dimensions: u8,
}

/// The keyword that opens a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FunctionStyle {
    Plain,
    /// `_function`.
    Untraced,
    Native,
    Private,
    /// `public` or `protected`.
    Public,
    /// The block of a `when`, which is called where it stands.
    Arm,
}

pub struct Function {
    pub span: Span,
    pub style: FunctionStyle,
    pub name: Option<Word>,
    pub params: Vec<Declarator>,
    pub result: Option<TypeName>,
    pub body: Body,
}

pub enum Body {
    Value(ExprId),
    Block(Vec<StmtId>),
}

/// A parameter, or one variable or pattern of a declaration.
#[derive(Clone, Copy)]
pub struct Declarator {
    pub target: ExprId,
    pub declared: Option<TypeName>,
    pub value: Option<ExprId>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mutability {
    Var,
    Const,
}

/// What `class`, `module` and `namespace` have in common.
pub struct Container {
    pub name: Word,
    /// Off for `_class` and its kin.
    pub traced: bool,
    pub params: Vec<Declarator>,
    pub base: Option<ExprId>,
    pub body: Vec<StmtId>,
}

pub struct Stmt {
    /// The first token.
    pub span: Span,
    pub kind: StmtKind,
}

pub enum StmtKind {
    Empty,
    Expr(ExprId),
    Declare(Mutability, Vec<Declarator>),
    Function(Box<Function>),
    Class(Box<Container>),
    Module(Box<Container>),
    Namespace(Box<Container>),
    Enum(Vec<(Word, Option<ExprId>)>),
    Mixin(Vec<ExprId>),
    Block(Vec<StmtId>),
    If(ExprId, StmtId, Option<StmtId>),
    /// `statement if (test);`.
    Modified(StmtId, ExprId),
    While(ExprId, StmtId),
    For {
        init: Option<StmtId>,
        test: Option<ExprId>,
        step: Option<ExprId>,
        body: StmtId,
    },
    DoWhile(StmtId, ExprId),
    ForIn {
        declares: Option<Mutability>,
        target: Declarator,
        source: ExprId,
        body: StmtId,
    },
    Switch(ExprId, Vec<StmtId>),
    /// `case e:`, `when e:`, or without a value `default:` and `otherwise:`.
    SwitchLabel {
        value: Option<ExprId>,
        falls_through: bool,
    },
    Fallthrough,
    Labelled(Name, StmtId),
    Break(Option<Name>),
    Continue(Option<Name>),
    Return(Option<ExprId>),
    Throw(Option<ExprId>),
    Try {
        body: StmtId,
        catch: Option<(Option<Word>, StmtId)>,
        finally: Option<StmtId>,
    },
}
