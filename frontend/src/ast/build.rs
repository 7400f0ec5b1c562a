//! The actions of the grammar: they add nodes, and regroup what the grammar reads flat.
//!
//! The grammar has one rule for all infix operators, so an operand costs a few reductions rather
//! than one for each precedence level. Precedence is applied here, on a stack of waiting operators.

use cranelift_entity::PrimaryMap;

use super::{
    Ast, Body, Declarator, Expr, ExprId, ExprKind, Function, FunctionStyle, Infix, Link, Stmt,
    StmtId, StmtKind, TypeName, Word,
};
use crate::source::Span;
use crate::tree::{BinaryOp, LogicalOp, Name, Pos};

pub struct Builder {
    ast: Ast,
    /// Operators that wait for their right operand; each link holds its left one.
    waiting: Vec<Link>,
    /// Each `_` whose function has not ended yet, in text order.
    placeholders: Vec<ExprId>,
}

impl Infix {
    /// The level in the manual's table: lower binds tighter.
    fn level(self) -> u8 {
        use BinaryOp::*;
        match self {
            Infix::Match | Infix::NotMatch | Infix::Range | Infix::ExclusiveRange => 5,
            Infix::Binary(Pow) => 6,
            Infix::Binary(Mul | Div | Rem) => 7,
            Infix::Binary(Add | Sub) => 8,
            Infix::Binary(Shl | Shr) => 9,
            Infix::Binary(Lt | Le | Gt | Ge | Cmp) => 10,
            Infix::Binary(Eq | Ne) => 11,
            Infix::Binary(And) => 12,
            Infix::Binary(Xor) => 13,
            Infix::Binary(Or) => 14,
            Infix::Logical(LogicalOp::And) => 15,
            Infix::Logical(LogicalOp::Or) => 16,
            Infix::Logical(LogicalOp::Nullish) => 17,
            Infix::ComposeForward | Infix::ComposeBackward => 18,
            Infix::PipeForward | Infix::PipeBackward => 19,
        }
    }

    /// Whether `a self b next c` is `(a self b) next c`.
    fn groups_before(self, next: Infix) -> bool {
        let groups_right = matches!(self, Infix::Binary(BinaryOp::Pow) | Infix::PipeBackward);
        self.level() < next.level() || (self.level() == next.level() && !groups_right)
    }
}

impl Builder {
    /// Sizes the arenas for dense code of this many bytes, so that they seldom have to move.
    pub fn new(source_bytes: usize) -> Self {
        let bytes = source_bytes.min(16 << 20);
        let (exprs, stmts) =
            (PrimaryMap::with_capacity(bytes / 4), PrimaryMap::with_capacity(bytes / 16));
        let ast = Ast { exprs, stmts, body: Vec::new(), functions: 0 };
        Builder { ast, waiting: Vec::new(), placeholders: Vec::new() }
    }

    pub fn finish(self, body: Vec<StmtId>) -> Ast {
        Ast { body, ..self.ast }
    }

    pub fn expr(&mut self, span: Span, kind: ExprKind) -> ExprId {
        self.ast.exprs.push(Expr { span, kind })
    }

    pub fn stmt(&mut self, span: Span, kind: StmtKind) -> StmtId {
        self.ast.stmts.push(Stmt { span, kind })
    }

    /// A node that shares the span of its child.
    pub fn around(&mut self, child: ExprId, kind: ExprKind) -> ExprId {
        self.expr(self.ast.exprs[child].span, kind)
    }

    pub fn expr_stmt(&mut self, expr: ExprId) -> StmtId {
        self.stmt(self.ast.exprs[expr].span, StmtKind::Expr(expr))
    }

    pub fn modified(&mut self, stmt: StmtId, test: ExprId) -> StmtId {
        self.stmt(self.ast.stmts[stmt].span, StmtKind::Modified(stmt, test))
    }

    pub fn name(&mut self, word: Word) -> ExprId {
        self.expr(word.span, ExprKind::Name(word.name))
    }

    pub fn placeholder(&mut self, span: Span) -> ExprId {
        let id = self.expr(span, ExprKind::Placeholder(1));
        self.placeholders.push(id);
        id
    }

    /// Numbers the placeholders of the function that starts at `start` and has just ended.
    pub fn number_placeholders(&mut self, start: Pos) {
        let exprs = &mut self.ast.exprs;
        let outer = self.placeholders.iter().rposition(|&id| exprs[id].span.start < start);
        let own = self.placeholders.drain(outer.map_or(0, |last| last + 1)..);
        for (id, number) in own.zip(1..) {
            exprs[id].kind = ExprKind::Placeholder(number);
        }
    }

    pub fn function(
        &mut self,
        (span, style): (Span, FunctionStyle),
        name: Option<Word>,
        (params, result): (Vec<Declarator>, Option<TypeName>),
        body: Body,
    ) -> Box<Function> {
        self.number_placeholders(span.start);
        self.ast.functions += 1;
        Box::new(Function { span, style, name, params, result, body })
    }

    pub fn function_expr(&mut self, function: Box<Function>) -> ExprId {
        self.expr(function.span, ExprKind::Function(function))
    }

    pub fn lambda(
        &mut self,
        span: Span,
        signature: (Vec<Declarator>, Option<TypeName>),
        body: Body,
    ) -> ExprId {
        let function = self.function((span, FunctionStyle::Plain), None, signature, body);
        self.function_expr(function)
    }

    /// The block of a `when`, as a call of a function with that body.
    pub fn arm_block(&mut self, span: Span, body: Vec<StmtId>) -> ExprId {
        let head = (span, FunctionStyle::Arm);
        let function = self.function(head, None, (Vec::new(), None), Body::Block(body));
        let callee = self.function_expr(function);
        self.expr(span, ExprKind::Call(callee, Vec::new()))
    }

    pub fn parenthesized(&mut self, inner: ExprId) -> ExprId {
        match self.ast.exprs[inner].kind {
            ExprKind::Parenthesized(_) => inner,
            _ => self.around(inner, ExprKind::Parenthesized(inner)),
        }
    }

    pub fn property(&mut self, receiver: ExprId, word: Word) -> ExprId {
        self.select(receiver, word.span, |receiver| ExprKind::Property(receiver, word.name))
    }

    /// Applies `.name` or `[index]`. After `new` it extends the path to the class.
    pub fn select(
        &mut self,
        receiver: ExprId,
        span: Span,
        selector: impl FnOnce(ExprId) -> ExprKind,
    ) -> ExprId {
        let ExprKind::New(class) = self.ast.exprs[receiver].kind else {
            return self.expr(span, selector(receiver));
        };
        let class = self.expr(span, selector(class));
        self.ast.exprs[receiver].kind = ExprKind::New(class);
        receiver
    }

    /// Makes `block` the last argument of the call before it, or the only one of a new call.
    pub fn trailing_block(&mut self, callee: ExprId, block: ExprId) -> ExprId {
        if let ExprKind::Call(_, args) = &mut self.ast.exprs[callee].kind {
            args.push(block);
            return callee;
        }
        self.around(block, ExprKind::Call(callee, vec![block]))
    }

    pub fn string(&mut self, (span, text): (Span, Name)) -> ExprId {
        self.expr(span, ExprKind::String(text))
    }

    /// A string literal after an expression: joined to a literal, else the argument of a call.
    pub fn trailing_string(&mut self, left: ExprId, string: ExprId) -> ExprId {
        match &mut self.ast.exprs[left].kind {
            ExprKind::Text(parts) => {
                parts.push(string);
                left
            }
            ExprKind::String(_) => self.around(left, ExprKind::Text(vec![left, string])),
            _ => self.around(string, ExprKind::Call(left, vec![string])),
        }
    }

    /// Starts a run of infix operators, and gives the mark that identifies it.
    pub fn first_operator(&mut self, operand: ExprId, (span, op): (Span, Infix)) -> usize {
        self.waiting.push(Link { op, span, operand });
        self.waiting.len() - 1
    }

    pub fn next_operator(&mut self, mark: usize, operand: ExprId, next: (Span, Infix)) -> usize {
        let operand = self.apply_waiting(mark, operand, |op| op.groups_before(next.1));
        self.first_operator(operand, next);
        mark
    }

    pub fn last_operand(&mut self, mark: usize, operand: ExprId) -> ExprId {
        self.apply_waiting(mark, operand, |_| true)
    }

    fn apply_waiting(
        &mut self,
        mark: usize,
        mut right: ExprId,
        applies: impl Fn(Infix) -> bool,
    ) -> ExprId {
        while self.waiting.len() > mark
            && let Some(waiting) = self.waiting.pop_if(|waiting| applies(waiting.op))
        {
            let (left, link) = (waiting.operand, Link { operand: right, ..waiting });
            right = match &mut self.ast.exprs[left].kind {
                ExprKind::Infix(_, links) if links[0].op.level() == link.op.level() => {
                    links.push(link);
                    left
                }
                _ => self.expr(link.span, ExprKind::Infix(left, vec![link])),
            };
        }
        right
    }
}
