//! Equality, order and truth.

use std::cmp::Ordering;

use num_traits::Signed;

use super::Operator::{self, *};
use crate::Unpacked::{self, *};
use crate::{ShapeId, Symbol, Value, Vm, write_number};

/// Doubles that are closer than this are equal.
pub const DOUBLE_EPSILON: f64 = f64::EPSILON;

#[inline(always)]
pub fn doubles_equal(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() < DOUBLE_EPSILON
}

impl Operator {
    /// The comparison's result for operands in this order; `None` is unordered.
    #[inline(always)]
    pub(super) fn judge(self, order: Option<Ordering>) -> Value {
        let Some(order) = order else {
            return Value::bool(matches!(self, Ne | Cmp));
        };
        match self {
            Eq => Value::bool(order.is_eq()),
            Ne => Value::bool(order.is_ne()),
            Lt => Value::bool(order.is_lt()),
            Le => Value::bool(order.is_le()),
            Gt => Value::bool(order.is_gt()),
            Ge => Value::bool(order.is_ge()),
            _ => Value::small(order as i64),
        }
    }
}

/// The order of two numbers, where null is 0. `None` if one is neither.
fn order_numbers(op: Operator, a: Unpacked, b: Unpacked) -> Option<Option<Ordering>> {
    let sign = |is_negative| if is_negative { Ordering::Less } else { Ordering::Greater };
    Some(match (a, b) {
        (Null, _) => return order_numbers(op, Int(0), b),
        (_, Null) => return order_numbers(op, a, Int(0)),
        (Int(a), Int(b)) => Some(a.cmp(&b)),
        (Big(a), Big(b)) => Some(a.value.cmp(&b.value)),
        (Big(a), Int(_)) => Some(sign(a.value.is_negative())),
        (Int(_), Big(b)) => Some(sign(b.value.is_negative()).reverse()),
        _ => match (a.to_double()?, b.to_double()?) {
            (a, b) if matches!(op, Eq | Ne | Cmp) && doubles_equal(a, b) => Some(Ordering::Equal),
            (a, b) => a.partial_cmp(&b),
        },
    })
}

/// The order of a string and a number or null: by text for equality, and else as numbers.
fn order_text(op: Operator, text: &[u8], number: Value) -> Option<Option<Ordering>> {
    if matches!(op, Eq | Ne) {
        let mut digits = Vec::new();
        let number = if number.is_null() { Value::small(0) } else { number };
        return write_number(&mut digits, number).then(|| Some(text.cmp(&digits)));
    }
    let text = std::str::from_utf8(text).ok()?.trim();
    let parsed = text.parse().map(Int).ok().or_else(|| text.parse().map(Double).ok())?;
    order_numbers(op, parsed, number.unpack())
}

impl Vm {
    /// `None` if the operator has no meaning for these types.
    #[inline]
    pub(super) fn compare(&mut self, op: Operator, left: Value, right: Value) -> Option<Value> {
        let is_equality = matches!(op, Eq | Ne);
        let order = match (left.unpack(), right.unpack()) {
            (String(a), String(b)) if is_equality => (a == b).then_some(Ordering::Equal),
            (String(a), String(b)) => Some(a.cmp(&b)),
            (Binary(a), Binary(b)) if is_equality => Some(a.bytes().cmp(b.bytes())),
            (Binary(_), Null | Int(_) | Big(_) | Double(_) | String(_))
            | (Null | Int(_) | Big(_) | Double(_) | String(_), Binary(_))
            | (Object(_) | Function(_) | Opaque, Null)
            | (Null, Object(_) | Function(_) | Opaque)
                if is_equality =>
            {
                None
            }
            (String(text), _) => order_text(op, &text, right)?,
            (_, String(text)) => order_text(op, &text, left)?.map(Ordering::reverse),
            (a, b) => order_numbers(op, a, b)?,
        };
        Some(op.judge(order))
    }

    /// Whether a condition with this value holds.
    #[inline(always)]
    pub fn is_true(&mut self, value: Value) -> bool {
        match value.as_small() {
            Some(n) => n != 0,
            None => !value.is_null() && self.is_other_true(value),
        }
    }

    fn is_other_true(&mut self, mut value: Value) -> bool {
        // `_False` may itself be an object with a `_False`, and those may form a cycle.
        let mut is_negated = false;
        for _ in 0..64 {
            let truth = match value.unpack() {
                Null => false,
                Int(n) => n != 0,
                Double(x) => x.abs() >= DOUBLE_EPSILON,
                String(text) => text.0.len != 0,
                Binary(binary) => !binary.is_empty(),
                Object(object) if object.shape().has(ShapeId::MAY_BE_FALSE) => {
                    value = object.get(self, Symbol::FALSE).unwrap_or(Value::NULL);
                    is_negated = !is_negated;
                    continue;
                }
                _ => true,
            };
            return truth != is_negated;
        }
        true
    }

    /// Whether `left == right` holds.
    pub fn equals(&mut self, left: Value, right: Value) -> crate::Result<bool> {
        self.operate(Eq, left, right).map(|result| self.is_true(result))
    }
}
