//! Expressions, for their value, their effect or their truth.

use super::Lowering;
use super::ssa::Join;
use crate::tree::{ExprId, ExprKind, Item, LogicalOp, Member, Pattern, TypeTest, UnaryOp};
use crate::{Dynamic, GlobalKey, Key, ValueId};

/// The most values that one instruction takes, so that a long literal needs few registers.
const CHUNK: usize = 16;
/// The most keys that an object literal is allocated with.
const MAX_LITERAL_KEYS: usize = 60;

/// Each takes time in proportion to the function's size.
const MAX_RELEASES: u32 = 64;

impl Lowering<'_> {
    pub(super) fn expr(&mut self, id: ExprId) -> ValueId {
        let expr = &self.program.exprs[id];
        self.ssa.position = expr.pos;
        let (op, operands): (Dynamic, &[ExprId]) = match &expr.kind {
            ExprKind::Null => (Dynamic::Null, &[]),
            ExprKind::Integer(n) => (Dynamic::Integer(*n), &[]),
            ExprKind::Big(big) => (Dynamic::Big(*big), &[]),
            ExprKind::Double(x) => (Dynamic::Double(x.to_bits()), &[]),
            ExprKind::String(text) => (Dynamic::String(*text), &[]),
            ExprKind::ClassId(class) => (Dynamic::ClassId(*class), &[]),
            ExprKind::Global(name) => (Dynamic::LoadGlobal(self.global_key(*name)), &[]),
            ExprKind::Unary(op, operand) => (Dynamic::Unary(*op), &[*operand]),
            ExprKind::TypeTest(test, operand) => (Dynamic::TypeTest(*test), &[*operand]),
            ExprKind::Convert(number, to) => (Dynamic::Convert(*to), &[*number]),
            &ExprKind::Expect { value, expected, is_argument } => {
                (Dynamic::Expect { expected, is_argument }, &[value])
            }
            _ => return self.compound(id),
        };
        let operand = operands.first().map(|&operand| self.expr(operand));
        self.ssa.position = expr.pos;
        self.emit(op, operand.as_slice())
    }

    fn compound(&mut self, id: ExprId) -> ValueId {
        let position = self.ssa.position;
        match &self.program.exprs[id].kind {
            ExprKind::Variable(variable) => self.read(*variable),
            ExprKind::Function(function) => self.closure(*function),
            ExprKind::Property(..) | ExprKind::Index(..) => {
                let place = self.place(id);
                self.load(&place)
            }
            ExprKind::Arguments => {
                let all = self
                    .arguments
                    .expect("a function that reads its arguments takes them as an array");
                self.emit(Dynamic::Rest(0), &[all])
            }
            ExprKind::Interpolate(parts) => self.interpolate(parts),
            ExprKind::Regex(pattern) => self.regex(id, Dynamic::String(*pattern)),
            ExprKind::Array(items) => self.array(items),
            ExprKind::Binary(items) => {
                let binary = self.emit(Dynamic::NewBinary, &[]);
                self.append(binary, items, Dynamic::AppendBytes, Dynamic::SpreadBytes)
            }
            ExprKind::Object(members) => self.object(members),
            &ExprKind::Range { begin, end, excludes_end } => {
                let (begin, end) = self.range_ends(begin, end);
                self.ssa.position = position;
                self.new_range(begin, end, excludes_end)
            }
            ExprKind::Chain { first, rest } => {
                let first = self.expr(*first);
                rest.iter().fold(first, |left, link| {
                    let right = self.expr(link.operand);
                    self.ssa.position = link.pos;
                    self.emit(Dynamic::Binary(link.op, link.arithmetic), &[left, right])
                })
            }
            ExprKind::Logical(op, operands) => self.logical(*op, operands),
            &ExprKind::Match(left, right) => {
                let (left, right) = (self.expr(left), self.expr(right));
                self.ssa.position = position;
                let matcher = self.library("__match");
                self.call_value(&[matcher, left, right])
            }
            &ExprKind::Conditional { test, then, otherwise } => {
                self.conditional(test, then, otherwise)
            }
            ExprKind::Sequence(exprs) => {
                let (&last, others) = exprs.split_last().expect("a sequence is not empty");
                others.iter().for_each(|&expr| self.effect(expr));
                self.expr(last)
            }
            ExprKind::Call { callee, args } => self.call(*callee, args),
            ExprKind::CallNative { callee, args } => self.call_native(*callee, args),
            ExprKind::CallMethod { receiver, name, args } => {
                self.call_method(*receiver, *name, args)
            }
            ExprKind::Assign { target, value } => {
                let value = self.expr(*value);
                self.ssa.position = position;
                self.assign(target, value);
                value
            }
            &ExprKind::Step { target, step, postfix, arithmetic } => {
                self.step(target, step, postfix, arithmetic)
            }
            ExprKind::Case { subject, arms, otherwise } => self.case(*subject, arms, *otherwise),
            ExprKind::Yield(value) => self.suspend(*value, true),
            _ => unreachable!("`expr` lowers the other kinds"),
        }
    }

    pub(super) fn expr_or_null(&mut self, expr: Option<ExprId>) -> ValueId {
        match expr {
            Some(expr) => self.expr(expr),
            None => self.emit(Dynamic::Null, &[]),
        }
    }

    /// Lowers an expression whose value is not needed.
    pub(super) fn effect(&mut self, id: ExprId) {
        self.ssa.position = self.program.exprs[id].pos;
        match &self.program.exprs[id].kind {
            ExprKind::Yield(value) => _ = self.suspend(*value, false),
            ExprKind::Assign { target: target @ Pattern::Array { .. }, value }
                if self.assign_in_parallel(target, *value) => {}
            &ExprKind::Assign { value, .. }
                if matches!(self.program.exprs[value].kind, ExprKind::Null) =>
            {
                self.expr(id);
                self.release();
            }
            _ => _ = self.expr(id),
        }
    }

    /// A script stores null to let go of something. The top level's frame lasts as long as the program,
    /// so a stale register there would keep that alive for good.
    fn release(&mut self) {
        if self.function.runs_once && self.enclosing.is_empty() && self.releases < MAX_RELEASES {
            self.releases += 1;
            self.emit(Dynamic::Release, &[]);
        }
    }

    /// Jumps to `target` if the truth of the expression is `when`, and otherwise goes on.
    pub(super) fn leave_if(&mut self, id: ExprId, when: bool, target: &mut Join) {
        match &self.program.exprs[id].kind {
            ExprKind::Integer(n) if (*n != 0) == when => self.ssa.jump(target),
            ExprKind::Integer(_) => {}
            ExprKind::Unary(UnaryOp::Not, operand) => self.leave_if(*operand, !when, target),
            ExprKind::Logical(op @ (LogicalOp::And | LogicalOp::Or), operands) => {
                // The truth with which one operand settles the whole.
                let decisive = *op == LogicalOp::Or;
                let (&last, others) = operands.split_last().expect("an operator has operands");
                let mut next = self.ssa.join();
                for &operand in others {
                    self.leave_if(
                        operand,
                        decisive,
                        if decisive == when { target } else { &mut next },
                    );
                }
                self.leave_if(last, when, target);
                self.ssa.bind(next);
            }
            _ => {
                let condition = self.expr(id);
                self.ssa.leave_if(condition, when, target);
            }
        }
    }

    fn logical(&mut self, op: LogicalOp, operands: &[ExprId]) -> ValueId {
        let mut done = self.ssa.value_join();
        let (&last, others) = operands.split_last().expect("an operator has operands");
        for &operand in others {
            let value = self.expr(operand);
            let condition = match op {
                LogicalOp::Nullish => self.emit(Dynamic::TypeTest(TypeTest::Defined), &[value]),
                _ => value,
            };
            self.ssa.locals.push(value);
            self.ssa.leave_if(condition, op != LogicalOp::And, &mut done);
            self.ssa.locals.pop();
        }
        let value = self.expr(last);
        self.ssa.jump_with(&mut done, value);
        self.ssa.bind_value(done)
    }

    fn conditional(&mut self, test: ExprId, then: ExprId, otherwise: ExprId) -> ValueId {
        let (mut done, mut failed) = (self.ssa.value_join(), self.ssa.join());
        self.leave_if(test, false, &mut failed);
        let value = self.expr(then);
        self.ssa.jump_with(&mut done, value);
        self.ssa.bind(failed);
        let value = self.expr(otherwise);
        self.ssa.jump_with(&mut done, value);
        self.ssa.bind_value(done)
    }

    fn suspend(&mut self, value: Option<ExprId>, wants_result: bool) -> ValueId {
        let position = self.ssa.position;
        let value = self.expr_or_null(value);
        self.ssa.position = position;
        self.emit(Dynamic::Yield { wants_result }, &[value])
    }

    fn interpolate(&mut self, parts: &[ExprId]) -> ValueId {
        let position = self.ssa.position;
        let mut values = Vec::new();
        for &part in parts {
            values.push(self.expr(part));
            self.ssa.position = position;
            if values.len() == CHUNK {
                values = vec![self.emit(Dynamic::Join, &values)];
            }
        }
        self.emit(Dynamic::Join, &values)
    }

    /// Each literal is one object for the whole run, made when it is first reached.
    fn regex(&mut self, literal: ExprId, pattern: Dynamic) -> ValueId {
        let mut done = self.ssa.value_join();
        let known = self.emit(Dynamic::LoadGlobal(GlobalKey::Regex(literal)), &[]);
        let exists = self.emit(Dynamic::TypeTest(TypeTest::Defined), &[known]);
        self.ssa.locals.push(known);
        self.ssa.leave_if(exists, true, &mut done);
        self.ssa.locals.pop();
        let (pattern, class) = (self.emit(pattern, &[]), self.library("Regex"));
        let regex = self.send("create", &[class, pattern]);
        self.emit(Dynamic::StoreGlobal(GlobalKey::Regex(literal)), &[regex]);
        self.ssa.jump_with(&mut done, regex);
        self.ssa.bind_value(done)
    }

    /// The ends of a range, which run right to left.
    pub(super) fn range_ends(&mut self, begin: ExprId, end: Option<ExprId>) -> (ValueId, ValueId) {
        let end = self.expr_or_null(end);
        (self.expr(begin), end)
    }

    pub(super) fn new_range(
        &mut self,
        begin: ValueId,
        end: ValueId,
        excludes_end: bool,
    ) -> ValueId {
        let (excludes_end, class) = (self.integer(excludes_end.into()), self.library("Range"));
        self.send("create", &[class, begin, end, excludes_end])
    }

    /// The values of the plain items that `items` starts with, up to a chunk of them.
    fn leading_values(&mut self, items: &[Item]) -> Vec<ValueId> {
        let position = self.ssa.position;
        let plain = items
            .iter()
            .map_while(|item| if let Item::Value(expr) = *item { Some(expr) } else { None });
        let values = plain.take(CHUNK).map(|expr| self.expr(expr)).collect();
        self.ssa.position = position;
        values
    }

    fn array(&mut self, items: &[Item]) -> ValueId {
        let values = self.leading_values(items);
        let array = self.emit(Dynamic::NewArray, &values);
        self.append(array, &items[values.len()..], Dynamic::Append, Dynamic::Spread)
    }

    fn append(
        &mut self,
        target: ValueId,
        mut items: &[Item],
        append: Dynamic,
        spread: Dynamic,
    ) -> ValueId {
        while let Some(&first) = items.first() {
            let (op, values) = match first {
                Item::Spread(source) => (&spread, vec![self.expr(source)]),
                Item::Value(_) => (&append, self.leading_values(items)),
            };
            self.emit(op.clone(), &[&[target], &values[..]].concat());
            items = &items[values.len()..];
        }
        target
    }

    fn object(&mut self, members: &[Member]) -> ValueId {
        let (mut keys, mut values) = (Vec::new(), Vec::new());
        for &member in members.iter().take(MAX_LITERAL_KEYS) {
            let Member::Pair(key, value) = member else { break };
            if keys.contains(&key) {
                break;
            }
            keys.push(key);
            values.push(self.expr(value));
        }
        let object = self.emit(Dynamic::NewObject(keys.into()), &values);
        for &member in &members[values.len()..] {
            let (op, value) = match member {
                Member::Pair(key, value) => (Dynamic::SetProperty(Key::Name(key)), value),
                Member::Spread(source) => (Dynamic::Spread, source),
            };
            let value = self.expr(value);
            self.emit(op, &[object, value]);
        }
        object
    }
}
