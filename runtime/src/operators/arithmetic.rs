//! `+ - * / % ** & | ^ << >>` on numbers, strings, Binaries, arrays and null.

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{Signed, ToPrimitive, Zero};

use super::Operator::{self, *};
use super::remainder::remainder;
use crate::Unpacked::{self, *};
use crate::{Result, Str, Symbol, Throw, Value, Vm, write_number};

/// The most bits that a product, power or shift may have.
const MAX_BITS: u64 = 1 << 30;

/// `a >> count`, which floors.
#[inline(always)]
pub fn shift_right(a: i64, count: u64) -> i64 {
    a >> count.min(63)
}

/// C's `fmod`, which is slow, with a short cut for the whole numbers that scripts mostly pass it.
pub fn double_remainder(a: f64, b: f64) -> f64 {
    let (x, y) = (a as i64, b as i64);
    if x as f64 == a && y as f64 == b && (1..i64::MAX).contains(&x) && (1..i64::MAX).contains(&y) {
        return (x % y) as f64;
    }
    a % b
}

impl Vm {
    /// `None` if the operator has no meaning for these types.
    #[inline]
    pub(super) fn calculate(
        &mut self,
        op: Operator,
        left: Value,
        right: Value,
    ) -> Result<Option<Value>> {
        let result = match (left.unpack(), right.unpack()) {
            (Int(a), Int(b)) => self.integers(op, a, b)?,
            (String(text), _) => return self.string_on_left(op, text, right),
            (a @ (Int(_) | Big(_)), b @ (Int(_) | Big(_))) => self.big_integers(op, a, b)?,
            (Null, _) | (_, Null) => return self.with_null(op, left, right),
            (Int(_) | Big(_) | Double(_), String(text)) => {
                return self.string_on_right(op, left, text);
            }
            (Binary(a), Binary(b)) if op == Add => {
                let sum = self.binary(a.bytes())?;
                sum.extend(self, b.bytes()).map(|()| sum.into())?
            }
            (Object(a), Object(b)) if op == Add => {
                let sum = self.array_of(a.items())?;
                sum.extend(self, b.items()).map(|()| sum.into())?
            }
            (a, b) => match (a.to_double(), b.to_double()) {
                (Some(_), Some(_)) if matches!(op, And | Or | Xor | Shl | Shr) => {
                    if matches!((op, a), (Shl | Shr, Double(_))) {
                        return Ok(None);
                    }
                    let (left, right) = (self.cut(left), self.cut(right));
                    return self.calculate(op, left, right);
                }
                (Some(a), Some(b)) => self.doubles(op, a, b)?,
                _ => return Ok(None),
            },
        };
        Ok(Some(result))
    }

    fn cut(&mut self, number: Value) -> Value {
        number.as_double().map_or(number, |x| self.truncate(x))
    }

    fn divide_by_zero(&mut self) -> Throw {
        self.throw_system("Divide by zero")
    }

    fn integers(&mut self, op: Operator, a: i64, b: i64) -> Result<Value> {
        let (wide_a, wide_b) = (i128::from(a), i128::from(b));
        let wide = match op {
            Add => wide_a + wide_b,
            Sub => wide_a - wide_b,
            Mul => wide_a * wide_b,
            Div | Rem if b == 0 => return Err(self.divide_by_zero()),
            Div if b == -1 => -wide_a,
            Div if a % b == 0 => (a / b).into(),
            Div => return Ok(self.double(a as f64 / b as f64)),
            Rem => a.wrapping_rem(b).into(),
            And => wide_a & wide_b,
            Or => wide_a | wide_b,
            Xor => wide_a ^ wide_b,
            Shl if (0..64).contains(&b) => wide_a << b,
            Shr if b >= 0 => shift_right(a, b as u64).into(),
            Pow => match u32::try_from(b).ok().and_then(|b| a.checked_pow(b)) {
                Some(power) => power.into(),
                None => return self.big_integers(op, Int(a), Int(b)),
            },
            _ => return self.big_integers(op, Int(a), Int(b)),
        };
        Ok(self.wide_int(wide))
    }

    fn big_integers(&mut self, op: Operator, left: Unpacked, right: Unpacked) -> Result<Value> {
        // A small operand needs no digits of its own.
        let result = match (op, left, right) {
            (Add, Big(a), Int(b)) | (Add, Int(b), Big(a)) => &a.value + b,
            (Sub, Big(a), Int(b)) => &a.value - b,
            (Mul, Big(a), Int(b)) | (Mul, Int(b), Big(a)) => &a.value * b,
            (Rem, Big(a), Int(b)) if b != 0 => &a.value % b,
            _ => {
                let (a, b) = (left.to_big(), right.to_big());
                return self.big_pair(op, &a.expect("an integer"), &b.expect("an integer"));
            }
        };
        Ok(self.big(result))
    }

    fn big_pair(&mut self, op: Operator, a: &BigInt, b: &BigInt) -> Result<Value> {
        let result = match op {
            Add => a + b,
            Sub => a - b,
            Mul => self.check_bits(a.bits() + b.bits()).map(|()| a * b)?,
            Div | Rem if b.is_zero() => return Err(self.divide_by_zero()),
            Div => match a.div_rem(b) {
                (quotient, remainder) if remainder.is_zero() => quotient,
                _ => return Ok(self.double(inexact_quotient(a, b))),
            },
            Rem => remainder(a, b),
            Pow => return self.big_power(a, b),
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            _ => {
                let count = b.magnitude().to_u64().unwrap_or(u64::MAX);
                // A negative count shifts the other way.
                if (op == Shr) != b.is_negative() || a.is_zero() {
                    a >> count.min(a.bits())
                } else {
                    self.check_bits(a.bits().saturating_add(count)).map(|()| a << count)?
                }
            }
        };
        Ok(self.big(result))
    }

    /// `+ - * | ^`, or `<<` by less than 64, on two integers. It has no limit of size, so it cannot fail.
    pub fn operate_unbounded(&mut self, op: Operator, left: Value, right: Value) -> Value {
        let (left, right) = (left.unpack(), right.unpack());
        let (a, b) = (left.to_big().unwrap_or_default(), right.to_big().unwrap_or_default());
        self.big(match op {
            Add => &*a + &*b,
            Sub => &*a - &*b,
            Mul => &*a * &*b,
            Or => &*a | &*b,
            Xor => &*a ^ &*b,
            _ => &*a << b.to_u8().unwrap_or(0),
        })
    }

    /// `base ** count` or `base << count`, for a count so small that it cannot fail.
    pub fn power_of_small(&mut self, op: Operator, base: i64, count: u32) -> Value {
        let base = BigInt::from(base);
        self.big(if op == Pow { base.pow(count) } else { base << count })
    }

    fn big_power(&mut self, base: &BigInt, exponent: &BigInt) -> Result<Value> {
        if exponent.is_negative() {
            let double = |n: &BigInt| n.to_f64().unwrap_or(f64::NAN);
            return Ok(self.double(double(base).powf(double(exponent))));
        }
        // Only the parity of the exponent matters to 0, 1 and -1.
        let exponent = match base.bits() <= 1 && !exponent.is_zero() {
            true => 2 - u32::from(exponent.is_odd()),
            false => exponent.to_u32().unwrap_or(u32::MAX),
        };
        self.check_bits(base.bits().saturating_sub(1).saturating_mul(exponent.into()))?;
        Ok(self.big(base.pow(exponent)))
    }

    fn check_bits(&mut self, bits: u64) -> Result<()> {
        if bits > MAX_BITS {
            return Err(self.throw_system("Too large an integer: the limit is 2**30 bits"));
        }
        self.poll()
    }

    fn doubles(&mut self, op: Operator, a: f64, b: f64) -> Result<Value> {
        if matches!(op, Div | Rem) && b == 0.0 {
            return Err(self.divide_by_zero());
        }
        Ok(self.operate_doubles(op, a, b))
    }

    /// Null mostly counts as 0, but adding or taking it away leaves anything as it is.
    fn with_null(&mut self, op: Operator, left: Value, right: Value) -> Result<Option<Value>> {
        let other = if left.is_null() { right } else { left };
        let is_number = other.unpack().to_double().is_some();
        let zero = Value::small(0);
        Ok(match (op, other.as_string()) {
            (Add | Sub, _) if right.is_null() => Some(left),
            (Add, Some(_)) => Some(right),
            (Mul, Some(_)) => Some(self.text_of(Symbol::EMPTY).into()),
            _ if !is_number && !other.is_null() => None,
            (Add, _) => Some(right),
            (Mul, _) => Some(zero),
            (Pow, _) => Some(Value::small(1)),
            (Shl | Shr, _) if right.is_null() && is_number => Some(left),
            _ => {
                let number = |value: Value| if value.is_null() { zero } else { value };
                let result = self.calculate(op, number(left), number(right))?;
                if matches!(op, Div | Rem) { Some(zero) } else { result }
            }
        })
    }

    fn string_on_left(&mut self, op: Operator, text: Str, right: Value) -> Result<Option<Value>> {
        let result = match (op, right.unpack()) {
            (Add, String(right)) if text.is_empty() => right,
            (Add, String(right)) => self.append(text, &right)?,
            (Add, Int(n)) => self.append(text, itoa::Buffer::new().format(n).as_bytes())?,
            (Add, Big(_) | Double(_) | Object(_)) => self.join(&[text.into(), right])?,
            (Add | Sub, Null) => text,
            (Mul | Div, Null) => self.text_of(Symbol::EMPTY),
            (Mul, count) => match count.to_double() {
                Some(count) => self.repeat(text, count)?,
                None => return Ok(None),
            },
            (Div, String(_) | Int(_) | Big(_) | Double(_)) => self.join_path(text.into(), right)?,
            (Rem, _) => return self.library().format(self, text, right).map(Some),
            _ => return Ok(None),
        };
        Ok(Some(result.into()))
    }

    fn string_on_right(&mut self, op: Operator, number: Value, text: Str) -> Result<Option<Value>> {
        match op {
            Add => Ok(Some(self.join(&[number, text.into()])?.into())),
            Mul => self.string_on_left(op, text, number),
            Div => Ok(Some(self.join_path(number, text.into())?.into())),
            _ => Ok(None),
        }
    }

    /// `"" + a + b + ...`, with one allocation.
    pub fn join(&mut self, parts: &[Value]) -> Result<Str> {
        if let Some(joined) = self.join_briefly(parts) {
            return joined;
        }
        let long_start =
            parts.first().and_then(|first| first.as_string()).filter(|text| text.len() > 256);
        let joined = self.build_string(|vm, out| {
            parts[long_start.is_some().into()..]
                .iter()
                .try_for_each(|&part| vm.write_addend(out, part))
        })?;
        long_start.map_or(Ok(joined), |start| self.append(start, &joined))
    }

    /// Appends what adding `value` to a string would.
    #[inline]
    pub fn write_addend(&mut self, out: &mut Vec<u8>, value: Value) -> Result<()> {
        let text = match value.unpack() {
            Object(_) => self.call_method(value, Symbol::TO_STRING, &[])?,
            _ => value,
        };
        match text.unpack() {
            String(text) => {
                self.check_size(out.len() + text.len())?;
                out.extend_from_slice(&text);
            }
            Null => {}
            Object(object) if object.has(self, Symbol::IS_FORMATTER) && text != value => {
                return self.write_addend(out, text);
            }
            _ if write_number(out, text) => {}
            _ => return Err(self.throw_unsupported(Add, self.text_of(Symbol::EMPTY).into(), text)),
        }
        Ok(())
    }

    fn repeat(&mut self, text: Str, count: f64) -> Result<Str> {
        let count = if text.is_empty() { 0 } else { count as usize };
        self.repeated_string(&text, count)
    }

    fn join_path(&mut self, left: Value, right: Value) -> Result<Str> {
        self.build_string(|vm, out| {
            vm.write_addend(out, left)?;
            while out.ends_with(b"/") {
                out.pop();
            }
            out.push(b'/');
            let joint = out.len();
            vm.write_addend(out, right)?;
            let slashes = out[joint..].iter().take_while(|&&byte| byte == b'/').count();
            out.drain(joint..joint + slashes);
            Ok(())
        })
    }
}

/// `a / b` as a double, even where `a` and `b` are too big to be doubles themselves.
fn inexact_quotient(a: &BigInt, b: &BigInt) -> f64 {
    let scale = a.bits() as i64 - b.bits() as i64 - 96;
    let scaled = if scale < 0 { (a << -scale) / b } else { a / (b << scale) };
    let half = (scale / 2).clamp(-2000, 2000) as i32;
    let rest = (scale - scale / 2).clamp(-2000, 2000) as i32;
    scaled.to_f64().unwrap_or(f64::NAN) * 2f64.powi(half) * 2f64.powi(rest)
}
