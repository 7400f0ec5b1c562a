//! `-x`, `~x`, `*x`, `++` and `--`.

use super::Operator;
use crate::Unpacked::*;
use crate::{Result, Symbol, Throw, Value, Vm};

impl Vm {
    /// Kinx 1.1 spells this message two ways, and scripts can tell.
    pub(super) fn throw_unsupported_unary(&mut self) -> Throw {
        self.throw_system("Unsupported Operator")
    }

    pub fn throw_unsupported_operand(&mut self) -> Throw {
        self.throw_system("Unsupported operator")
    }

    pub fn negate(&mut self, value: Value) -> Result<Value> {
        match value.unpack() {
            Double(x) => Ok(self.double(-x)),
            Null => Ok(Value::small(0)),
            Int(_) | Big(_) => self.operate(Operator::Sub, Value::small(0), value),
            _ => Err(self.throw_unsupported_unary()),
        }
    }

    pub fn complement(&mut self, value: Value) -> Result<Value> {
        match value.unpack() {
            Int(_) | Big(_) => self.operate(Operator::Xor, value, Value::small(-1)),
            _ => Err(self.throw_unsupported_operand()),
        }
    }

    /// The value that `++` or `--` stores.
    pub fn step(&mut self, value: Value, by: i64) -> Result<Value> {
        match value.unpack() {
            Null | Int(_) | Big(_) | Double(_) => {
                self.operate(Operator::Add, value, Value::small(by))
            }
            _ => Err(self.throw_unsupported_unary()),
        }
    }

    /// `*value`: between strings and their bytes.
    pub fn convert(&mut self, value: Value) -> Result<Value> {
        let text = match value.unpack() {
            String(_) => {
                let bytes = self.array();
                return self.spread_into(bytes, value).map(|()| bytes.into());
            }
            Object(object) if object.has(self, Symbol::IS_FORMATTER) => {
                return self.call_method(value, Symbol::TO_STRING, &[]);
            }
            Int(n) => self.string_without_zeros([n as u8].into_iter())?,
            Binary(binary) => self.string_without_zeros(binary.bytes().iter().copied())?,
            Object(list) if list.items().iter().all(|item| item.as_int().is_some()) => {
                let codes = list.items().iter().filter_map(|item| item.as_int());
                self.string_without_zeros(codes.map(|code| code as u8))?
            }
            _ => return Err(self.throw_unsupported_operand()),
        };
        Ok(text.into())
    }

    /// A string cannot hold a zero byte.
    fn string_without_zeros(&mut self, bytes: impl Iterator<Item = u8>) -> Result<crate::Str> {
        self.build_string(|_, out| {
            out.extend(bytes.filter(|&byte| byte != 0));
            Ok(())
        })
    }
}
