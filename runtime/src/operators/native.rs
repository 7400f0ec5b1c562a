//! The arithmetic of `native` functions: integers that wrap, and plain IEEE doubles.

use super::Operator::{self, *};
use super::double_remainder;
use crate::{Result, Throw, Value, Vm};

impl Vm {
    pub fn throw_native(&mut self, message: &str) -> Throw {
        self.throw("NativeFunctionException", message)
    }

    #[inline]
    pub fn operate_wrapping(&mut self, op: Operator, a: i64, b: i64) -> Result<Value> {
        let result = match op {
            Add => a.wrapping_add(b),
            Sub => a.wrapping_sub(b),
            Mul => a.wrapping_mul(b),
            Div | Rem if b == 0 => return Err(self.throw_native("Divide by zero")),
            Div => a.wrapping_div(b),
            Rem => a.wrapping_rem(b),
            Pow => wrapping_power(a, b),
            And => a & b,
            Or => a | b,
            Xor => a ^ b,
            Shl => a.wrapping_shl(b as u32),
            Shr => a.wrapping_shr(b as u32),
            _ => return Ok(op.judge(Some(a.cmp(&b)))),
        };
        Ok(self.int(result))
    }

    /// Any operator but the bit operators and shifts.
    #[inline]
    pub fn operate_doubles(&mut self, op: Operator, a: f64, b: f64) -> Value {
        let result = match op {
            Add => a + b,
            Sub => a - b,
            Mul => a * b,
            Div => a / b,
            Rem => double_remainder(a, b),
            Pow => a.powf(b),
            _ => return op.judge(a.partial_cmp(&b)),
        };
        self.double(result)
    }
}

/// A negative exponent gives the quotient cut toward zero.
fn wrapping_power(mut base: i64, mut exponent: i64) -> i64 {
    if exponent < 0 {
        return if base.unsigned_abs() == 1 { base.pow(exponent as u32 & 1) } else { 0 };
    }
    let mut power: i64 = 1;
    while exponent > 0 {
        if exponent & 1 == 1 {
            power = power.wrapping_mul(base);
        }
        base = base.wrapping_mul(base);
        exponent >>= 1;
    }
    power
}
