//! Library functions that become inline code, and those whose effects are known.
//!
//! A function is recognized by being the library's own Rust function of that name, so one that a
//! script has replaced is not. Each guards its arguments, and unusual ones exit to the real thing.

use kinx_ir::tree::BinaryOp;
use kinx_ir::{Arith, Condition, Effects, ExitReason, FloatOp, Rep, Types, ValueId};
use kinx_runtime::{Function, Gc};

use super::Builder;
use super::index::{BINARY_LEN, ELEMENT, LEN};
use super::operation::Operation;
use crate::helpers;

/// What an argument with no feedback of its own is expected to be, if it is to be a number.
const USUAL_NUMBER: Types = Types::SMALL.or(Types::INLINE_DOUBLE);

impl Builder<'_> {
    pub(super) fn intrinsic(
        &mut self,
        op: Operation<'_>,
        function: Gc<Function>,
        env: ValueId,
        args: &[ValueId],
    ) -> Option<ValueId> {
        op.profile?;
        // Arguments leave no feedback, so a site that has exited once is ready for any number.
        let numbers = if op.site.failures.get() == 0 { USUAL_NUMBER } else { Types::NUMBER };
        let may_be_numbers = op.site.failures.get() < 2
            && args.iter().all(|&arg| self.types(arg).overlaps(Types::NUMBER));
        let name = &*function.short_name;
        match (function.owner, name, args) {
            ("Array", "length", &[list]) => Some(self.expect_list(list).1.len),
            ("String", "length", &[text]) => {
                let text = self.expect(text, Types::STRING);
                Some(self.string_len(text))
            }
            ("Binary", "length", &[binary]) => {
                let binary = self.expect(binary, Types::BINARY);
                Some(self.load(BINARY_LEN, &[binary], Rep::Int))
            }
            ("Array", "push", &[list, value]) => Some(self.push(list, value)),
            ("Binary", "push", &[binary, byte]) => {
                let binary = self.expect(binary, Types::BINARY);
                let fast = |this: &mut Self, other: &mut _| {
                    let is_small = this.is(byte, Types::SMALL);
                    this.require(is_small, other);
                    let byte = this.unbox(byte, Types::SMALL, Rep::Int);
                    this.append_byte(binary, byte, other);
                    binary
                };
                Some(self.with_slow_path(fast, |this| this.call_builtin(function, env, args)))
            }
            ("Array", "pop", &[list]) => Some(self.pop(list)),
            ("Fiber", "create", &[closure]) => self.new_fiber(closure),
            ("Fiber", "resume" | "()", _) => Some(self.resume(op, env, args)),
            ("Fiber", "isAlive", []) => Some(self.is_alive(env)),
            _ if !may_be_numbers => None,
            ("Integer" | "Double", "parseInt" | "toInt", &[number]) => {
                Some(self.truncate(number, numbers))
            }
            ("Integer" | "Double", "toDouble" | "parseDouble", &[number]) => {
                Some(self.narrow(number, numbers, Rep::Double))
            }
            ("Math", "max" | "min", &[first, _, ..]) => Some(
                args[1..]
                    .iter()
                    .fold(first, |best, &next| self.extreme(name == "max", [best, next], numbers)),
            ),
            ("Math" | "Integer" | "Double", _, &[x]) => self.math(name, x, numbers),
            ("Math" | "Integer" | "Double", "pow" | "fmod", &[x, y]) => {
                let [x, y] = [x, y].map(|arg| self.narrow(arg, numbers, Rep::Double));
                Some(self.ieee(if name == "pow" { BinaryOp::Pow } else { BinaryOp::Rem }, x, y))
            }
            _ => None,
        }
    }

    fn expect_list(&mut self, value: ValueId) -> (ValueId, super::index::Sequence) {
        let object = self.expect(value, Types::OBJECT);
        (object, self.list(object))
    }

    fn push(&mut self, list: ValueId, value: ValueId) -> ValueId {
        let ((object, list), value) = (self.expect_list(list), self.boxed(value));
        let fast = |this: &mut Self, full: &mut _| {
            this.append_in_place(object, list, value, full);
            object
        };
        self.with_slow_path(fast, |this| {
            this.call_helper(helpers::PUSH.helper(), &[object, value], Rep::Tagged);
            object
        })
    }

    fn pop(&mut self, list: ValueId) -> ValueId {
        let (object, list) = self.expect_list(list);
        let has_elements = self.compare_with(Condition::Ne, list.len, 0);
        let take = |this: &mut Self| {
            let last = this.int_op_with(Arith::Sub, list.len, 1);
            this.store(object, LEN, last, &[list.start]);
            this.load(ELEMENT, &[list.start, last], Rep::Tagged)
        };
        self.choose(has_elements, take, |this| this.graph().null())
    }

    fn math(&mut self, name: &str, x: ValueId, numbers: Types) -> Option<ValueId> {
        let inline = [
            ("sqrt", FloatOp::Sqrt),
            ("floor", FloatOp::Floor),
            ("ceil", FloatOp::Ceil),
            ("abs", FloatOp::Abs),
            ("fabs", FloatOp::Abs),
        ];
        let (inline, helper) =
            (inline.into_iter().find(|entry| entry.0 == name), helpers::math_function(name));
        inline.map(|_| ()).or(helper.map(|_| ()))?;
        let x = self.narrow(x, numbers, Rep::Double);
        match inline {
            Some((_, op)) => Some(self.float_op(op, &[x])),
            None => Some(self.call_helper(helper?, &[x], Rep::Double)),
        }
    }

    /// The second argument wins only if it is strictly beyond the first, and keeps its type.
    fn extreme(&mut self, is_max: bool, args: [ValueId; 2], numbers: Types) -> ValueId {
        let op = if is_max { BinaryOp::Gt } else { BinaryOp::Lt };
        let is_all = |this: &Self, types| args.iter().all(|&arg| this.types(arg).is_within(types));
        let pick = |this: &mut Self, types, rep| {
            let [a, b] = args.map(|arg| this.narrow(arg, types, rep));
            let wins = this.order(op, b, a);
            this.select(wins, b, a)
        };
        if is_all(self, Types::DOUBLE) {
            return pick(self, Types::DOUBLE, Rep::Double);
        }
        if is_all(self, Types::INT)
            || (numbers == USUAL_NUMBER
                && args.iter().all(|&arg| self.types(arg).overlaps(Types::INT)))
        {
            return pick(self, Types::SMALL, Rep::Int);
        }
        let [a, b] = args.map(|arg| self.narrow(arg, numbers, Rep::Double));
        for x in [a, b] {
            // Beyond this, different integers can be the same double.
            let (size, limit) =
                (self.float_op(FloatOp::Abs, &[x]), self.graph().double(2f64.powi(53)));
            let is_huge = self.compare(Condition::Le, limit, size);
            let [first, second] = args.map(|arg| self.is(arg, Types::INT));
            let are_integers = self.int_op(Arith::And, first, second);
            let is_inexact = self.int_op(Arith::And, is_huge, are_integers);
            self.guard_not(is_inexact, ExitReason::Operand);
        }
        let wins = self.order(op, b, a);
        self.choose(wins, |_| args[1], |_| args[0])
    }

    /// What calling the library's `function` may write.
    pub(super) fn builtin_effects(&self, function: Gc<Function>, args: &[ValueId]) -> Effects {
        // These take no callback and convert no object, whatever they are given.
        let reads = match function.owner {
            "String" => &[
                "subString",
                "startsWith",
                "endsWith",
                "toUpper",
                "toLower",
                "trim",
                "trimLeft",
                "trimRight",
                "toInt",
                "toDouble",
                "length",
            ][..],
            "Array" => &["keySet", "hasOwnProperty", "subArray", "length", "reverse"],
            "Integer" | "Double" => &["toString", "toInt", "toDouble", "parseInt"],
            _ => &[],
        };
        let takes_scalars = args.iter().all(|&arg| !self.types(arg).overlaps(Types::OBJECT));
        match (function.owner, &*function.short_name) {
            (_, name) if reads.contains(&name) => Effects::Reads,
            ("Array", "shift" | "unshift" | "push" | "pop") => Effects::Lists,
            ("Math", name) if name != "random" && takes_scalars => Effects::Reads,
            _ => Effects::World,
        }
    }
}
