//! Patterns, in assignments and after `when`. Parts are tested and bound left to right.

use super::Lowering;
use super::ssa::Join;
use crate::tree::{Arm, BinaryOp, ExprId, ExprKind, Item, Pattern, TypeTest};
use crate::{Dynamic, Fault, Key, ValueId};

/// How much an array or object pattern asks of its value.
#[derive(Clone, Copy, PartialEq)]
enum Strictness {
    /// The whole target of an assignment: any value will do.
    Lenient,
    /// Inside another pattern: the right kind of container.
    Nested,
    /// The whole pattern after `when`: the right kind, and the exact length.
    Exact,
}

impl Lowering<'_> {
    /// `target = value`, which throws if a pattern does not match.
    pub(super) fn assign(&mut self, target: &Pattern, value: ValueId) {
        self.assign_parts(std::slice::from_ref(target), &[value], Strictness::Lenient);
    }

    /// `[targets...] = [values...]`, without the array.
    pub(super) fn assign_each(&mut self, targets: &[Pattern], values: &[ValueId]) {
        self.assign_parts(targets, values, Strictness::Nested);
    }

    fn assign_parts(&mut self, targets: &[Pattern], values: &[ValueId], strictness: Strictness) {
        let position = self.ssa.position;
        let mut failed = self.ssa.join();
        for (index, target) in targets.iter().enumerate() {
            let value = values.get(index).copied().unwrap_or_else(|| self.emit(Dynamic::Null, &[]));
            self.test(target, value, strictness, &mut failed);
        }
        if failed.is_reached() {
            let mut matched = self.ssa.join();
            self.ssa.jump(&mut matched);
            self.ssa.bind(failed);
            self.ssa.position = position;
            self.raise(Fault::NoMatch);
            self.ssa.bind(matched);
        }
    }

    /// Lowers `[a, b] = [c, d]` whose own value is not needed, and tells whether it was that.
    pub(super) fn assign_in_parallel(&mut self, target: &Pattern, value: ExprId) -> bool {
        let (Pattern::Array { items: targets, rest: None }, ExprKind::Array(items)) =
            (target, &self.program.exprs[value].kind)
        else {
            return false;
        };
        let plain = |item: &Item| if let Item::Value(expr) = *item { Some(expr) } else { None };
        let Some(exprs) =
            items.iter().map(plain).collect::<Option<Vec<_>>>().filter(|all| all.len() <= 16)
        else {
            return false;
        };
        let position = self.ssa.position;
        let values: Vec<_> = exprs.into_iter().map(|expr| self.expr(expr)).collect();
        self.ssa.position = position;
        self.assign_each(targets, &values);
        true
    }

    fn test(
        &mut self,
        pattern: &Pattern,
        value: ValueId,
        strictness: Strictness,
        failed: &mut Join,
    ) {
        let position = self.ssa.position;
        let holds = match pattern {
            Pattern::Any => return,
            Pattern::Place(target) => {
                let place = self.place(*target);
                return self.store(&place, value);
            }
            Pattern::Array { items, rest } => {
                return self.test_array(items, rest.as_deref(), value, strictness, failed);
            }
            Pattern::Object(members) => {
                let is_object = self.emit(Dynamic::TypeTest(TypeTest::Object), &[value]);
                match strictness {
                    Strictness::Lenient => self.raise_unless(is_object, Fault::Unsupported),
                    _ => self.ssa.leave_if(is_object, false, failed),
                }
                for (name, member) in members {
                    let part = self.emit(Dynamic::GetProperty(Key::Name(*name)), &[value]);
                    self.test(member, part, Strictness::Nested, failed);
                }
                return;
            }
            Pattern::Null => self.emit(Dynamic::TypeTest(TypeTest::Null), &[value]),
            Pattern::Equals(expected) if self.is_integer_range(*expected) => {
                self.is_in_range(value, *expected)
            }
            Pattern::Equals(expected) => {
                let expected = self.expr(*expected);
                self.ssa.position = position;
                self.binary(BinaryOp::Eq, value, expected)
            }
            Pattern::Predicate(test) => {
                let test = self.expr(*test);
                self.ssa.position = position;
                self.call_or_compare(test, value)
            }
        };
        self.ssa.leave_if(holds, false, failed);
    }

    fn call_or_compare(&mut self, test: ValueId, value: ValueId) -> ValueId {
        let (mut done, mut is_data) = (self.ssa.value_join(), self.ssa.join());
        let is_function = self.emit(Dynamic::TypeTest(TypeTest::Function), &[test]);
        self.ssa.leave_if(is_function, false, &mut is_data);
        let holds = self.call_value(&[test, value]);
        self.ssa.jump_with(&mut done, holds);
        self.ssa.bind(is_data);
        let holds = self.binary(BinaryOp::Eq, value, test);
        self.ssa.jump_with(&mut done, holds);
        self.ssa.bind_value(done)
    }

    /// The first and the last member of a range literal whose ends are integer literals.
    fn integer_range(&self, range: ExprId) -> Option<(i64, i64)> {
        let ExprKind::Range { begin, end: Some(end), excludes_end } =
            self.program.exprs[range].kind
        else {
            return None;
        };
        let literal = |end: ExprId| {
            if let ExprKind::Integer(n) = self.program.exprs[end].kind { Some(n) } else { None }
        };
        Some((literal(begin)?, literal(end)?.checked_sub(excludes_end.into())?))
    }

    pub(super) fn is_integer_range(&self, range: ExprId) -> bool {
        self.integer_range(range).is_some()
    }

    /// `value == range` for such a range. An integer is tested without making the Range.
    pub(super) fn is_in_range(&mut self, value: ValueId, range: ExprId) -> ValueId {
        let (first, last) = self.integer_range(range).expect("the caller has checked");
        let (position, mut done, mut other) =
            (self.ssa.position, self.ssa.value_join(), self.ssa.join());
        let is_integer = self.emit(Dynamic::TypeTest(TypeTest::Integer), &[value]);
        self.ssa.leave_if(is_integer, false, &mut other);
        let [above, below] = [(BinaryOp::Ge, first), (BinaryOp::Le, last)].map(|(op, end)| {
            let end = self.integer(end);
            self.binary(op, value, end)
        });
        let is_inside = self.binary(BinaryOp::And, above, below);
        self.ssa.jump_with(&mut done, is_inside);
        self.ssa.bind(other);
        let range = self.expr(range);
        self.ssa.position = position;
        let is_member = self.binary(BinaryOp::Eq, value, range);
        self.ssa.jump_with(&mut done, is_member);
        self.ssa.bind_value(done)
    }

    fn test_array(
        &mut self,
        items: &[Pattern],
        rest: Option<&Pattern>,
        value: ValueId,
        strictness: Strictness,
        failed: &mut Join,
    ) {
        let list = if strictness == Strictness::Lenient {
            self.emit(Dynamic::AsList, &[value])
        } else {
            // An empty array is not `isArray`, but it is what an empty pattern is for.
            let kind =
                if items.is_empty() && rest.is_none() { TypeTest::Object } else { TypeTest::Array };
            let is_list = self.emit(Dynamic::TypeTest(kind), &[value]);
            self.ssa.leave_if(is_list, false, failed);
            value
        };
        if strictness == Strictness::Exact && rest.is_none() {
            let (length, wanted) =
                (self.emit(Dynamic::Length, &[list]), self.integer(items.len() as i64));
            let fits = self.binary(BinaryOp::Eq, length, wanted);
            self.ssa.leave_if(fits, false, failed);
        }
        for (index, item) in items.iter().enumerate() {
            let part = self.item(list, index);
            self.test(item, part, Strictness::Nested, failed);
        }
        if let Some(rest) = rest {
            let part = self.emit(Dynamic::Rest(items.len() as u32), &[list]);
            self.test(rest, part, Strictness::Nested, failed);
        }
    }

    pub(super) fn case(
        &mut self,
        subject: ExprId,
        arms: &[Arm],
        otherwise: Option<ExprId>,
    ) -> ValueId {
        let position = self.ssa.position;
        let subject = self.expr(subject);
        let mut done = self.ssa.value_join();
        for arm in arms {
            let (mut matched, mut next_arm) = (self.ssa.join(), self.ssa.join());
            for alternative in &arm.alternatives {
                let mut failed = self.ssa.join();
                self.test(alternative, subject, Strictness::Exact, &mut failed);
                self.ssa.jump(&mut matched);
                self.ssa.bind(failed);
            }
            self.ssa.jump(&mut next_arm);
            self.ssa.bind(matched);
            arm.guard.into_iter().for_each(|guard| self.leave_if(guard, false, &mut next_arm));
            let value = self.expr(arm.body);
            self.ssa.jump_with(&mut done, value);
            self.ssa.bind(next_arm);
        }
        self.ssa.position = position;
        match otherwise.map(|otherwise| self.expr(otherwise)) {
            Some(value) => self.ssa.jump_with(&mut done, value),
            None => self.raise(Fault::NoMatch),
        }
        self.ssa.bind_value(done)
    }
}
