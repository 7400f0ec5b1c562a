//! Taking values apart: spreading, rest patterns and the start of `for-in`.

use crate::Unpacked::*;
use crate::{Bin, Obj, Result, Symbol, Value, Vm};

/// How a `for-in` loop walks its source.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Iteration {
    /// By index, over the length that the list has at the start.
    List,
    /// Over the keys that the object has at the start.
    Keys,
    /// Through `enumerator()`.
    Protocol,
}

impl Vm {
    /// `[...source]` and `{...source}`: appends its list and copies its properties.
    pub fn spread_into(&mut self, target: Obj, source: Value) -> Result<()> {
        match source.unpack() {
            Object(object) => {
                target.extend(self, object.items())?;
                target.copy_properties(self, object)
            }
            String(text) => self.push_bytes(target, &text),
            Binary(binary) => self.push_bytes(target, binary.bytes()),
            _ => Err(self.throw_unsupported_operand()),
        }
    }

    /// `f(...source)`
    pub fn spread_arguments(&mut self, arguments: Obj, source: Value) -> Result<()> {
        match source.unpack() {
            Object(object) => arguments.extend(self, object.items()),
            Binary(binary) => self.push_bytes(arguments, binary.bytes()),
            _ => Err(self.throw_system("Can not spread values for non-array/binary object")),
        }
    }

    fn push_bytes(&mut self, target: Obj, bytes: &[u8]) -> Result<()> {
        target.reserve(self, target.len() + bytes.len())?;
        bytes.iter().try_for_each(|&byte| target.push(self, Value::small(byte.into())))
    }

    /// One item of a Binary literal.
    pub fn append_to_binary(&mut self, target: Bin, item: Value) -> Result<()> {
        let byte = match item.unpack() {
            Null => 0,
            Int(n) => n as u8,
            Double(x) => x as i64 as u8,
            Big(big) => big.value.to_signed_bytes_le()[0],
            String(text) => return target.extend(self, &text),
            Binary(binary) => return target.extend(self, binary.bytes()),
            _ => return Err(self.throw_unsupported_operand()),
        };
        target.extend(self, &[byte])
    }

    /// `<...source>`
    pub fn spread_into_binary(&mut self, target: Bin, source: Value) -> Result<()> {
        match source.unpack() {
            Object(list) => {
                list.items().iter().try_for_each(|&item| self.append_to_binary(target, item))
            }
            String(_) | Binary(_) => self.append_to_binary(target, source),
            _ => Err(self.throw_unsupported_operand()),
        }
    }

    /// What an array pattern reads: the object, a Binary's bytes, or a list of the value alone.
    pub fn as_list(&mut self, value: Value) -> Result<Obj> {
        match value.unpack() {
            Object(object) => Ok(object),
            Binary(binary) => {
                let list = self.array();
                self.push_bytes(list, binary.bytes()).map(|()| list)
            }
            _ => self.array_of(&[value]),
        }
    }

    /// `...rest` in an array pattern.
    pub fn rest_of(&mut self, list: Obj, start: usize) -> Result<Obj> {
        self.array_of(list.items().get(start..).unwrap_or_default())
    }

    /// How `for-in` walks `source`.
    pub fn iteration(&mut self, source: Value) -> Result<Iteration> {
        let object =
            source.as_object().ok_or_else(|| self.throw_system("Cannot create Enumerator"))?;
        Ok(if object.shape() == crate::ShapeId::ARRAY {
            Iteration::List
        } else if self.own_method(object, Symbol::ENUMERATOR).is_some() {
            Iteration::Protocol
        } else if object.is_empty() {
            Iteration::Keys
        } else {
            Iteration::List
        })
    }
}
