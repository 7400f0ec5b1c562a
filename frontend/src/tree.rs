//! The resolved tree: a program with every name bound and every compile error ruled out.
//!
//! This is what the front end hands to lowering. Sugar that only concerns names is gone: `@x`,
//! `_1`, enums, `.name`, pipelines, `new`, namespaces, `mixin`, modifiers and pattern parameters.
//! Nodes live in arenas and long flat constructs are lists, so that depth in this tree means
//! nesting in the source, which the resolver bounds.

use cranelift_entity::{PrimaryMap, entity_impl};
use num_bigint::BigInt;

macro_rules! index_types {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

index_types! {
    /// An expression.
    ExprId "expr";
    /// A function. The top level of the program is [`Program::MAIN`].
    FunctionId "fn";
    /// A variable. It exists once per call of the function that owns it.
    VarId "var";
    /// An interned run of bytes: a name, a key or the text of a string literal.
    Name "name";
    /// A statement that `break` or `continue` can aim at.
    Label "label";
    /// A big-integer literal.
    BigId "big";
}

/// A place in the source: a byte offset into the program's files laid end to end.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pos(pub u32);

/// A whole program: the main file and everything that it takes in with `using`.
#[derive(Debug, Default)]
pub struct Program {
    /// Every function; a parent always has a lower index than its children.
    pub functions: PrimaryMap<FunctionId, Function>,
    pub variables: PrimaryMap<VarId, Variable>,
    pub exprs: PrimaryMap<ExprId, Expr>,
    pub names: PrimaryMap<Name, Box<[u8]>>,
    pub bigs: PrimaryMap<BigId, BigInt>,
}

impl Program {
    /// The top level.
    pub const MAIN: FunctionId = FunctionId(0);
}

#[derive(Debug)]
pub struct Function {
    /// The name in stack traces: `f`, `Class`, `Class#m`, `<main-block>` or an anonymous one.
    pub name: String,
    pub pos: Pos,
    pub parent: Option<FunctionId>,
    pub kind: FunctionKind,
    pub tracing: Tracing,
    /// One variable per positional parameter, those implied by `_N` included. A pattern parameter
    /// has an unnamed variable here and an assignment at the start of `body`.
    pub params: Vec<VarId>,
    pub rest: Option<VarId>,
    /// The body holds [`ExprKind::Arguments`].
    pub reads_arguments: bool,
    /// The body runs at most once: the top level, or a namespace outside any loop whose parent
    /// runs once.
    pub runs_once: bool,
    /// Every variable that the function owns, parameters included.
    pub variables: Vec<VarId>,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub enum FunctionKind {
    Plain,
    /// `body` starts with an assignment `p = Expect(p)` for each parameter, and ends in a `return`.
    Native,
    /// A class's `create` or a module's `extend`.
    Constructor(Box<Constructor>),
}

/// Where a function's frames are listed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tracing {
    Named,
    /// In the report of an uncaught exception, but not by `printStackTrace`.
    Anonymous,
    /// Nowhere: `_function` and its kin, `native`, library code, and what the resolver makes up.
    Hidden,
}

/// What lowering needs to know about the body of a class or module.
///
/// The function's `body` is: the pattern parameters; [`Stmt::Instance`]; the body as written;
/// for a class [`Stmt::Identify`]; the call of `initialize` if the body declares one; and for a
/// class `return this`.
#[derive(Debug)]
pub struct Constructor {
    pub name: Name,
    /// For a module this is also its only parameter.
    pub this: VarId,
    /// `super`, in a class with a base. In a class without one, only if the text mentions it.
    pub super_: Option<VarId>,
    /// Each distinct `m` of a call `super.m(...)`, in the body or any function inside it.
    pub super_calls: Vec<Name>,
    /// `super` also appears other than as the receiver of such a call.
    pub super_escapes: bool,
    /// A function literal stands in the base clause or a pattern parameter.
    pub captures_early: bool,
    /// How many distinct names `x` are written as `@x` or `this.x`, at any depth.
    pub fields: u32,
    /// The constructor of the base, when the base is named by a variable that a `class`
    /// statement declares. A hint for sizing instances: the base is still evaluated each time.
    pub base: Option<FunctionId>,
    /// The same hint for the modules of the body's `mixin` statements.
    pub mixins: Vec<FunctionId>,
}

#[derive(Debug)]
pub struct Variable {
    pub name: Name,
    pub owner: FunctionId,
    /// Some function other than the owner mentions it.
    pub captured: bool,
    /// How many places in the text assign it. Being a parameter, the `this` or `super` of
    /// [`Stmt::Instance`], or the root of a target such as `v.x = 1` does not count.
    pub assignments: u32,
    /// The variable holds this function wherever it can be read, so it needs no storage: its only
    /// assignment is the definition that declared it, that definition does not stand directly in
    /// a `switch` section, and it is never the root of a target. The function's parent is `owner`.
    pub function: Option<FunctionId>,
}

#[derive(Debug)]
pub enum Stmt {
    /// Declarations with an initializer and function definitions are assignments.
    Expr(ExprId),
    /// `if ... else if ... else`, as one flat list.
    If {
        arms: Vec<(ExprId, Vec<Stmt>)>,
        otherwise: Vec<Stmt>,
    },
    /// `while`, `for` (its initializer precedes it) and, with `test_first` off, `do ... while`.
    Loop {
        label: Label,
        pos: Pos,
        test: Option<ExprId>,
        test_first: bool,
        step: Option<ExprId>,
        body: Vec<Stmt>,
    },
    ForIn {
        label: Label,
        pos: Pos,
        target: Pattern,
        source: ExprId,
        body: Vec<Stmt>,
    },
    /// Sections fall through; the `break` that ends a `when` section is written out.
    Switch {
        label: Label,
        subject: ExprId,
        sections: Vec<Section>,
    },
    /// A labelled block. Other blocks are spliced into their parent.
    Block {
        label: Label,
        body: Vec<Stmt>,
    },
    Break(Label),
    Continue(Label),
    Return(Option<ExprId>),
    /// `throw;` is a throw of the catch clause's `caught` variable.
    Throw(ExprId, Pos),
    Try {
        body: Vec<Stmt>,
        catch: Option<Catch>,
        finally: Option<Vec<Stmt>>,
    },
    /// `class C`: makes `variable` an object unless it is one, then sets its `create`,
    /// `_className` and `_classid`. Counts as an assignment.
    Class {
        variable: VarId,
        constructor: FunctionId,
    },
    /// `module M`: the same, setting only `extend`.
    Module {
        variable: VarId,
        constructor: FunctionId,
    },
    /// Binds `this` and `super` in a constructor. `base` is the call `B.create(q)`.
    Instance {
        base: Option<ExprId>,
        pos: Pos,
    },
    /// `public m() {}`: `this.m = variable = function`. Counts as an assignment of `variable`.
    Method {
        this: VarId,
        name: Name,
        variable: VarId,
        function: FunctionId,
    },
    /// Sets `_className`, `_classid` and `instanceOf` on `this`. `instance_of` is a hidden child
    /// of the constructor: `&(k) => ClassId == k._classid`, then `|| super.instanceOf(k)` if there
    /// is a base.
    Identify {
        instance_of: FunctionId,
    },
}

#[derive(Debug)]
pub struct Section {
    pub label: CaseLabel,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub enum CaseLabel {
    /// An integer literal, possibly negative, or an enum name: tried first, matches only integers.
    Integer(i64),
    /// Compared with `==`, in text order.
    Value(ExprId),
    Default,
}

#[derive(Debug)]
pub struct Catch {
    /// An unnamed variable that receives the exception. If the clause names a variable, `body`
    /// starts by assigning it from this one.
    pub caught: VarId,
    pub body: Vec<Stmt>,
}

#[derive(Debug)]
pub struct Expr {
    /// Where a stack trace points while this node runs.
    pub pos: Pos,
    pub kind: ExprKind,
}

#[derive(Debug)]
pub enum ExprKind {
    Null,
    Integer(i64),
    Big(BigId),
    Double(f64),
    String(Name),
    /// A literal with `%{}` in it: the empty string plus each part, left to right.
    Interpolate(Vec<ExprId>),
    /// A regex literal, by its pattern.
    Regex(Name),
    Array(Vec<Item>),
    Binary(Vec<Item>),
    Object(Vec<Member>),
    Function(FunctionId),
    Variable(VarId),
    /// A name of the library, `$$`, `$env` and `$pwd` included.
    Global(Name),
    /// `System.arguments()`, where `System` is the library's.
    Arguments,
    /// The `_classid` of the class with this constructor.
    ClassId(FunctionId),
    Range {
        begin: ExprId,
        end: Option<ExprId>,
        excludes_end: bool,
    },
    Unary(UnaryOp, ExprId),
    /// `first op e op e ...`, grouped to the left.
    Chain {
        first: ExprId,
        rest: Vec<Link>,
    },
    /// Two or more operands joined by one short-circuit operator.
    Logical(LogicalOp, Vec<ExprId>),
    /// `left =~ right`; `!~` is this under `!`.
    Match(ExprId, ExprId),
    Conditional {
        test: ExprId,
        then: ExprId,
        otherwise: ExprId,
    },
    /// A comma sequence.
    Sequence(Vec<ExprId>),
    TypeTest(TypeTest, ExprId),
    Property(ExprId, Name),
    Index(ExprId, ExprId),
    /// Arguments run right to left, then the callee.
    Call {
        callee: ExprId,
        args: Vec<Item>,
    },
    /// `receiver.name(args)`, and `new receiver(args)` with the name `create`.
    CallMethod {
        receiver: ExprId,
        name: Name,
        args: Vec<Item>,
    },
    /// `target = value`. `t op= v` is `t = t op v` with the nodes of `t` shared, and `t ||= v`
    /// is `t || (t = v)`.
    Assign {
        target: Pattern,
        value: ExprId,
    },
    /// `++` or `--` on a [`Pattern::Place`]'s kind of expression.
    Step {
        target: ExprId,
        step: Step,
        postfix: bool,
        arithmetic: Arithmetic,
    },
    Case {
        subject: ExprId,
        arms: Vec<Arm>,
        otherwise: Option<ExprId>,
    },
    Yield(Option<ExprId>),
    /// Native code: throws unless the value has the type. An integer passes for `dbl`, and is
    /// converted. Wraps whatever comes from outside: parameters, outer variables, elements, and
    /// results of calls.
    Expect {
        value: ExprId,
        expected: NativeType,
        is_argument: bool,
    },
    /// Native code: converts a number to `int` (cutting, then wrapping) or to `dbl`.
    Convert(ExprId, NativeType),
    /// Native code calling a native function. Calls of `Math` and `length` are `CallMethod`s.
    CallNative {
        callee: ExprId,
        args: Vec<ExprId>,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Item {
    Value(ExprId),
    Spread(ExprId),
}

#[derive(Clone, Copy, Debug)]
pub enum Member {
    Pair(Name, ExprId),
    Spread(ExprId),
}

/// One `op operand` of a chain.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub op: BinaryOp,
    pub arithmetic: Arithmetic,
    pub pos: Pos,
    pub operand: ExprId,
}

/// Which meaning an operator has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Arithmetic {
    /// The language's own, on any values. Native code uses it for `big` and `str`.
    Dynamic,
    /// Native, both operands `int`: wraps, and divides by truncation.
    Int,
    /// Native, each operand `int` or `dbl` and at least one `dbl`: plain IEEE. Never used with a
    /// bit operator or a shift.
    Double,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BinaryOp {
    Add,
    Sub,
    Mul,
    Div,
    Rem,
    Pow,
    And,
    Or,
    Xor,
    Shl,
    Shr,
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
    Cmp,
}

/// Unary `+` leaves no node. In native code `-x` on an `int` is `0 - x`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum UnaryOp {
    Not,
    Negate,
    Complement,
    /// `*x`.
    Convert,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LogicalOp {
    And,
    Or,
    Nullish,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    Increment,
    Decrement,
}

/// `isUndefined` and `isNull` are both `Null`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TypeTest {
    Null,
    Defined,
    Integer,
    BigInteger,
    Double,
    Number,
    String,
    Binary,
    Array,
    Object,
    Function,
}

/// A type of native code as far as it is checked at run time: every array type is `Object`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NativeType {
    Int,
    Double,
    Big,
    String,
    Binary,
    Object,
    Native,
}

/// The target of an assignment, or what a `when` tests.
#[derive(Debug)]
pub enum Pattern {
    /// A hole in an array pattern, or `_` after `when`.
    Any,
    /// A `Variable`, `Global`, `Property` or `Index` expression, which is assigned.
    Place(ExprId),
    /// The literal `null`, which matches only null.
    Null,
    /// A literal, a range, an enum name or `^e`: tested with `==`.
    Equals(ExprId),
    /// After `when`: called with the value if it turns out to be a function, else as `Equals`.
    Predicate(ExprId),
    Array {
        items: Vec<Pattern>,
        rest: Option<Box<Pattern>>,
    },
    Object(Vec<(Name, Pattern)>),
}

/// One `when` of a `case` expression. A block body is the call of a hidden function.
#[derive(Debug)]
pub struct Arm {
    pub alternatives: Vec<Pattern>,
    pub guard: Option<ExprId>,
    pub body: ExprId,
}
