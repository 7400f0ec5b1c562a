//! Prints the syntax tree as S-expressions, one statement a line.

use super::{
    Ast, Body, Container, Declarator, ExprId, ExprKind, Function, Infix, Literal, Prefix, StmtId,
    StmtKind, TypeName,
};
use crate::tree::{Name, Program};

/// `program` supplies the text of names and the values of big integers.
pub fn print(ast: &Ast, program: &Program) -> String {
    let mut printer = Printer { ast, program, out: String::new(), indent: 0 };
    for &id in &ast.body {
        printer.stmt(id);
        printer.out.push('\n');
    }
    printer.out
}

struct Printer<'a> {
    ast: &'a Ast,
    program: &'a Program,
    out: String,
    indent: usize,
}

impl Printer<'_> {
    fn atom(&mut self, text: &str) {
        if !(self.out.is_empty() || self.out.ends_with(['(', ' ', '\n'])) {
            self.out.push(' ');
        }
        self.out.push_str(text);
    }

    /// Prints a variant of an enum by its name.
    fn tag(&mut self, variant: impl std::fmt::Debug) {
        self.atom(&format!("{variant:?}").to_lowercase());
    }

    fn name(&mut self, name: Name) {
        self.atom(&String::from_utf8_lossy(&self.program.names[name]));
    }

    fn quoted(&mut self, text: Name) {
        self.atom(&format!("{:?}", String::from_utf8_lossy(&self.program.names[text])));
    }

    fn list(&mut self, head: &str, inside: impl FnOnce(&mut Self)) {
        self.atom("(");
        self.out.push_str(head);
        inside(self);
        self.out.push(')');
    }

    fn form(&mut self, head: &str, operands: impl IntoIterator<Item = ExprId>) {
        self.list(head, |this| operands.into_iter().for_each(|id| this.expr(id)));
    }

    fn on_new_line(&mut self, print: impl FnOnce(&mut Self)) {
        self.indent += 1;
        self.out.push('\n');
        self.out.extend(std::iter::repeat_n("  ", self.indent));
        print(self);
        self.indent -= 1;
    }

    fn lines(&mut self, list: &[StmtId]) {
        for &id in list {
            self.on_new_line(|this| this.stmt(id));
        }
    }

    fn headed(&mut self, head: &str, operand: ExprId, body: &[StmtId]) {
        self.list(head, |this| {
            this.expr(operand);
            this.lines(body);
        });
    }

    fn stmt(&mut self, id: StmtId) {
        match self.ast.stmts[id].kind {
            StmtKind::Empty => self.form("empty", None),
            StmtKind::Expr(expr) => self.expr(expr),
            StmtKind::Declare(mutability, ref list) => self.list("", |this| {
                this.tag(mutability);
                this.declarators(list);
            }),
            StmtKind::Function(ref function) => self.function("define", function),
            StmtKind::Class(ref class) => self.container("class", class),
            StmtKind::Module(ref module) => self.container("module", module),
            StmtKind::Namespace(ref namespace) => self.container("namespace", namespace),
            StmtKind::Enum(ref list) => self.list("enum", |this| {
                list.iter().for_each(|&(word, value)| this.pair(word.name, value));
            }),
            StmtKind::Mixin(ref modules) => self.form("mixin", modules.iter().copied()),
            StmtKind::Block(ref list) => self.list("block", |this| this.lines(list)),
            StmtKind::If(..) => self.list("if", |this| this.if_chain(id)),
            StmtKind::Modified(inner, test) => self.headed("only-if", test, &[inner]),
            StmtKind::While(test, body) => self.headed("while", test, &[body]),
            StmtKind::DoWhile(body, test) => self.headed("do-while", test, &[body]),
            StmtKind::For { init, test, step, body } => self.list("for", |this| {
                this.list("init", |this| init.into_iter().for_each(|init| this.stmt(init)));
                this.form("test", test);
                this.form("step", step);
                this.lines(&[body]);
            }),
            StmtKind::ForIn { declares, target, source, body } => self.list("for-in", |this| {
                declares.into_iter().for_each(|mutability| this.tag(mutability));
                this.declarators(&[target]);
                this.expr(source);
                this.lines(&[body]);
            }),
            StmtKind::Switch(subject, ref list) => self.headed("switch", subject, list),
            StmtKind::SwitchLabel { value, falls_through: true } => self.form("case:", value),
            StmtKind::SwitchLabel { value, falls_through: false } => self.form("when:", value),
            StmtKind::Fallthrough => self.form("fallthrough", None),
            StmtKind::Labelled(name, inner) => self.list("label", |this| {
                this.name(name);
                this.lines(&[inner]);
            }),
            StmtKind::Break(name) => self.jump("break", name),
            StmtKind::Continue(name) => self.jump("continue", name),
            StmtKind::Return(value) => self.form("return", value),
            StmtKind::Throw(value) => self.form("throw", value),
            StmtKind::Try { body, catch, finally } => self.list("try", |this| {
                this.lines(&[body]);
                if let Some((word, block)) = catch {
                    this.clause("catch", word.map(|word| word.name), block);
                }
                finally.into_iter().for_each(|block| this.clause("finally", None, block));
            }),
        }
    }

    fn jump(&mut self, head: &str, label: Option<Name>) {
        self.list(head, |this| label.into_iter().for_each(|label| this.name(label)));
    }

    fn clause(&mut self, head: &str, name: Option<Name>, body: StmtId) {
        self.on_new_line(|this| {
            this.list(head, |this| {
                name.into_iter().for_each(|name| this.name(name));
                this.lines(&[body]);
            });
        });
    }

    fn if_chain(&mut self, mut id: StmtId) {
        while let StmtKind::If(test, then, other) = self.ast.stmts[id].kind {
            self.on_new_line(|this| this.headed("then", test, &[then]));
            let Some(other) = other else { return };
            id = other;
        }
        self.clause("else", None, id);
    }

    fn pair(&mut self, key: Name, value: Option<ExprId>) {
        self.list("", |this| {
            this.name(key);
            value.into_iter().for_each(|value| this.expr(value));
        });
    }

    fn type_name(&mut self, written: Option<TypeName>) {
        if let Some(TypeName { name, dimensions }) = written {
            let name = String::from_utf8_lossy(&self.program.names[name]);
            self.atom(&format!(":{name}{}", "[]".repeat(dimensions.into())));
        }
    }

    fn declarators(&mut self, list: &[Declarator]) {
        for declarator in list {
            self.expr(declarator.target);
            self.type_name(declarator.declared);
            if let Some(value) = declarator.value {
                self.atom("=");
                self.expr(value);
            }
        }
    }

    fn function(&mut self, head: &str, function: &Function) {
        self.list(head, |this| {
            this.tag(function.style);
            function.name.into_iter().for_each(|word| this.name(word.name));
            this.list("", |this| this.declarators(&function.params));
            this.type_name(function.result);
            match &function.body {
                Body::Value(value) => this.expr(*value),
                Body::Block(list) => this.lines(list),
            }
        });
    }

    fn container(&mut self, head: &str, container: &Container) {
        self.list(head, |this| {
            this.name(container.name.name);
            this.list("", |this| this.declarators(&container.params));
            container.base.into_iter().for_each(|base| this.form("base", [base]));
            this.lines(&container.body);
        });
    }

    fn infix(&mut self, op: Infix) {
        match op {
            Infix::Binary(op) => self.tag(op),
            Infix::Logical(op) => self.atom(&format!("logical-{op:?}").to_lowercase()),
            _ => self.tag(op),
        }
    }

    fn literal(&mut self, literal: Literal) {
        match literal {
            Literal::Null => self.atom("null"),
            Literal::Integer(value) => self.tag(value),
            Literal::Big(id) => self.tag(&self.program.bigs[id]),
            Literal::Double(value) => self.tag(value),
            Literal::Regex(pattern) => self.list("regex", |this| this.quoted(pattern)),
            Literal::FunctionName => self.atom("__FUNC__"),
        }
    }

    fn expr(&mut self, id: ExprId) {
        match self.ast.bare(id).kind {
            ExprKind::Literal(literal) => self.literal(literal),
            ExprKind::String(text) => self.quoted(text),
            ExprKind::Text(ref parts) => self.form("text", parts.iter().copied()),
            ExprKind::Name(name) => self.name(name),
            ExprKind::Placeholder(number) => self.atom(&format!("_#{number}")),
            ExprKind::Member(name) => self.list("@", |this| this.name(name)),
            ExprKind::Accessor(name) => self.list("accessor", |this| this.name(name)),
            ExprKind::Array(ref items) => self.form("array", items.iter().copied()),
            ExprKind::Binary(ref items) => self.form("binary", items.iter().copied()),
            ExprKind::Object(ref members) => self.list("object", |this| {
                for &(key, value) in members {
                    match key {
                        Some(key) => this.pair(key, Some(value)),
                        None => this.expr(value),
                    }
                }
            }),
            ExprKind::Omitted => self.form("omitted", None),
            ExprKind::Spread(inner) => self.form("...", [inner]),
            ExprKind::Function(ref function) => self.function("function", function),
            ExprKind::Parenthesized(inner) => self.expr(inner),
            ExprKind::New(class) => self.form("new", [class]),
            ExprKind::Property(receiver, name) => self.list(".", |this| {
                this.expr(receiver);
                this.name(name);
            }),
            ExprKind::Index(receiver, index) => self.form("index", [receiver, index]),
            ExprKind::Call(callee, ref args) => {
                self.form("call", [callee].into_iter().chain(args.iter().copied()));
            }
            ExprKind::Cast(value, written) => self.list("as", |this| {
                this.expr(value);
                this.type_name(Some(written));
            }),
            ExprKind::Prefix(op, operand) => self.list("", |this| {
                match op {
                    Prefix::Unary(op) => this.tag(op),
                    _ => this.tag(op),
                }
                this.expr(operand);
            }),
            ExprKind::Step { target, step, postfix } => {
                self.list(if postfix { "postfix" } else { "prefix" }, |this| {
                    this.tag(step);
                    this.expr(target);
                });
            }
            ExprKind::Infix(first, ref links) => self.list("", |this| {
                this.expr(first);
                for link in links {
                    this.infix(link.op);
                    this.expr(link.operand);
                }
            }),
            ExprKind::Conditional(test, then, other) => self.form("?", [test, then, other]),
            ExprKind::Assign(target, op, value) => self.list("=", |this| {
                op.into_iter().for_each(|op| this.infix(op));
                this.expr(target);
                this.expr(value);
            }),
            ExprKind::Sequence(ref list) => self.form("sequence", list.iter().copied()),
            ExprKind::Case { subject, ref arms, otherwise } => self.list("case", |this| {
                this.expr(subject);
                for arm in arms {
                    let parts = [arm.pattern].into_iter().chain(arm.guard).chain([arm.body]);
                    this.on_new_line(|this| this.form("when", parts));
                }
                if otherwise.is_some() {
                    this.on_new_line(|this| this.form("otherwise", otherwise));
                }
            }),
            ExprKind::Yield(value) => self.form("yield", value),
        }
    }
}
