//! Calls. Arguments run right to left, and the callee last.

use super::Lowering;
use super::plan::Storage;
use crate::tree::{ExprId, ExprKind, Item, Name};
use crate::{CallStyle, CallTarget, Dynamic, Key, ValueId};

/// A call with more arguments than this passes them in an array.
const MAX_ARGUMENTS: usize = 60;

impl Lowering<'_> {
    pub(super) fn call(&mut self, callee: ExprId, items: &[Item]) -> ValueId {
        let position = self.ssa.position;
        let (style, mut args) = self.arguments(items);
        let (target, first) = self.callee(callee);
        args.insert(0, first);
        self.ssa.position = position;
        self.emit(Dynamic::Call(target, style), &args)
    }

    pub(super) fn call_native(&mut self, callee: ExprId, args: &[ExprId]) -> ValueId {
        let items: Vec<_> = args.iter().map(|&arg| Item::Value(arg)).collect();
        let Some(depth) = self.depth.filter(|_| args.len() < MAX_ARGUMENTS) else {
            return self.call(callee, &items);
        };
        let position = self.ssa.position;
        let (_, args) = self.arguments(&items);
        let (target, first) = self.callee(callee);
        self.ssa.position = position;
        self.emit(Dynamic::Call(target, CallStyle::Native), &[&[first, depth], &args[..]].concat())
    }

    fn callee(&mut self, callee: ExprId) -> (CallTarget, ValueId) {
        match self.program.exprs[callee].kind {
            ExprKind::Function(function) => {
                return (CallTarget::Direct(function), self.env_of(self.id));
            }
            ExprKind::Variable(variable) => {
                if let Storage::Function(function) = self.storage(variable) {
                    return (CallTarget::Direct(function), self.env_of(self.owner(variable)));
                }
            }
            _ => {}
        }
        (CallTarget::Value, self.expr(callee))
    }

    pub(super) fn call_method(&mut self, receiver: ExprId, name: Name, items: &[Item]) -> ValueId {
        let position = self.ssa.position;
        let (style, mut args) = self.arguments(items);
        let (key, first) = match self.program.exprs[receiver].kind {
            ExprKind::Variable(variable) if self.storage(variable) == Storage::Super => {
                (Key::Super(self.owner(variable), name), self.env_of(self.owner(variable)))
            }
            _ => (Key::Name(name), self.expr(receiver)),
        };
        args.insert(0, first);
        self.ssa.position = position;
        self.emit(Dynamic::Call(CallTarget::Method(key), style), &args)
    }

    /// `receiver.name(args)`, where `args` starts with the receiver.
    pub(super) fn send(&mut self, name: &'static str, args: &[ValueId]) -> ValueId {
        self.emit(Dynamic::Call(CallTarget::Method(Key::Fixed(name)), CallStyle::Plain), args)
    }

    /// `callee(args)`, where `args` starts with the callee.
    pub(super) fn call_value(&mut self, args: &[ValueId]) -> ValueId {
        self.emit(Dynamic::Call(CallTarget::Value, CallStyle::Plain), args)
    }

    fn arguments(&mut self, items: &[Item]) -> (CallStyle, Vec<ValueId>) {
        let position = self.ssa.position;
        let value_of = |&(Item::Value(expr) | Item::Spread(expr)): &Item| self.expr(expr);
        let mut values: Vec<_> = items.iter().rev().map(value_of).collect();
        values.reverse();
        if items.len() <= MAX_ARGUMENTS && items.iter().all(|item| matches!(item, Item::Value(_))) {
            return (CallStyle::Plain, values);
        }
        self.ssa.position = position;
        let array = self.emit(Dynamic::NewArray, &[]);
        for (item, value) in items.iter().zip(values) {
            let op = if matches!(item, Item::Spread(_)) {
                Dynamic::SpreadArguments
            } else {
                Dynamic::Append
            };
            self.emit(op, &[array, value]);
        }
        (CallStyle::Spread, vec![array])
    }
}
