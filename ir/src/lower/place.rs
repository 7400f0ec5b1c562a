//! Assignment to variables, properties and elements.
//!
//! A store can replace the value that it stores into: null becomes an object, and a string becomes
//! another string. So every step of `t.a[1].b = v` is a place. Each store gives what its receiver
//! now is, and only if that differs is it stored in turn, one step further out.

use super::Lowering;
use super::plan::Storage;
use crate::tree::{Arithmetic, BinaryOp, ExprId, ExprKind, Step};
use crate::{Dynamic, Key, ValueId};

/// A target whose parts have been evaluated.
pub struct Place {
    /// What the first step starts from, or the whole place if it has no steps.
    root: ExprId,
    /// Each receiver, and what is selected from it.
    steps: Vec<(ValueId, Selector)>,
}

#[derive(Clone, Copy)]
enum Selector {
    Property(Key),
    Index(ValueId),
}

impl Lowering<'_> {
    pub(super) fn place(&mut self, target: ExprId) -> Place {
        let mut path = Vec::new();
        let mut root = target;
        while let ExprKind::Property(inner, _) | ExprKind::Index(inner, _) =
            self.program.exprs[root].kind
        {
            path.push(std::mem::replace(&mut root, inner));
        }
        let mut place = Place { root, steps: Vec::new() };
        for &step in path.iter().rev() {
            let receiver = self.load(&place);
            let selector = match self.program.exprs[step].kind {
                ExprKind::Property(_, name) => Selector::Property(Key::Name(name)),
                ExprKind::Index(_, index) => self.selector(index),
                _ => unreachable!("the path holds only these two"),
            };
            self.ssa.position = self.program.exprs[step].pos;
            place.steps.push((receiver, selector));
        }
        place
    }

    /// `x["name"]` is `x.name`, with its inline cache.
    fn selector(&mut self, index: ExprId) -> Selector {
        match self.program.exprs[index].kind {
            ExprKind::String(name) if self.plan.options.uses_shapes => {
                Selector::Property(Key::Name(name))
            }
            _ => Selector::Index(self.expr(index)),
        }
    }

    pub(super) fn load(&mut self, place: &Place) -> ValueId {
        match place.steps.last() {
            None => self.expr(place.root),
            Some(&(receiver, Selector::Property(key))) => {
                self.emit(Dynamic::GetProperty(key), &[receiver])
            }
            Some(&(receiver, Selector::Index(index))) => {
                self.emit(Dynamic::GetIndex, &[receiver, index])
            }
        }
    }

    pub(super) fn store(&mut self, place: &Place, mut value: ValueId) {
        let variable = match self.program.exprs[place.root].kind {
            ExprKind::Variable(variable) => Some(variable),
            _ => None,
        };
        let storage = variable.map(|variable| self.storage(variable));
        let mut done = self.ssa.join();
        for (depth, &(receiver, selector)) in place.steps.iter().enumerate().rev() {
            value = match selector {
                Selector::Property(key) => self.emit(Dynamic::SetProperty(key), &[receiver, value]),
                Selector::Index(index) => self.emit(Dynamic::SetIndex, &[receiver, index, value]),
            };
            match (depth, storage) {
                (0, None | Some(Storage::This)) => return self.ssa.bind(done),
                // A local needs no test, unless evaluating the index has assigned it.
                (0, Some(Storage::Local(local))) if self.ssa.locals[local] == receiver => {}
                _ => {
                    let is_same = self.emit(Dynamic::Same, &[value, receiver]);
                    self.ssa.leave_if(is_same, true, &mut done);
                }
            }
        }
        match self.program.exprs[place.root].kind {
            ExprKind::Variable(variable) => self.write(variable, value),
            ExprKind::Global(name) => {
                _ = self.emit(Dynamic::StoreGlobal(self.global_key(name)), &[value])
            }
            _ => {}
        }
        self.ssa.bind(done);
    }

    pub(super) fn step(
        &mut self,
        target: ExprId,
        step: Step,
        postfix: bool,
        arithmetic: Arithmetic,
    ) -> ValueId {
        let position = self.ssa.position;
        let place = self.place(target);
        let old = self.load(&place);
        let by = if step == Step::Increment { 1 } else { -1 };
        self.ssa.position = position;
        let new = if arithmetic == Arithmetic::Dynamic {
            self.emit(Dynamic::Step(by), &[old])
        } else {
            let by = self.integer(by.into());
            self.emit(Dynamic::Binary(BinaryOp::Add, arithmetic), &[old, by])
        };
        self.store(&place, new);
        if postfix { old } else { new }
    }
}
