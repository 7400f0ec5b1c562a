//! `x[i]`, read and written.

use std::ops::Range;

use crate::Unpacked::*;
use crate::{Obj, Result, Symbol, Value, Vm};

/// `index` modulo `len`, which is not 0.
fn wrap(index: i64, len: usize) -> usize {
    index.rem_euclid(len as i64) as usize
}

/// The byte at `index`, which wraps, or 0 if there is none.
fn byte_at(bytes: &[u8], index: i64) -> Value {
    Value::small(if bytes.is_empty() { 0 } else { bytes[wrap(index, bytes.len())].into() })
}

/// The byte that storing `value` writes: an integer's lowest or a string's first.
fn byte_of(value: Value) -> Option<u8> {
    let first = || value.as_string().map(|text| text.first().copied().unwrap_or(0));
    value.as_int().map(|n| n as u8).or_else(first)
}

impl Vm {
    /// `receiver[index]`
    pub fn get_index(&mut self, receiver: Value, index: Value) -> Result<Value> {
        let position = match index.unpack() {
            String(key) => return self.get_keyed(receiver, key),
            Null => return Err(self.throw_unsupported_unary()),
            Int(n) => Some(n),
            Double(x) => Some(x as i64),
            _ => None,
        };
        if let Some(object) = receiver.as_object()
            && object.shape().has(crate::ShapeId::OVERLOADS_INDEX)
            && let Some(method) = self.own_method(object, Symbol::INDEX)
        {
            let index = position.map_or(index, |position| self.int(position));
            return self.call_function(method.function, method.env, &[index]);
        }
        let Some(position) = position else { return self.get_slice(receiver, index) };
        Ok(match receiver.unpack() {
            Object(list) if position < 0 && !list.is_empty() => list.at(wrap(position, list.len())),
            Object(list) => list.at(position as usize),
            String(text) => byte_at(&text, position),
            Binary(binary) => byte_at(binary.bytes(), position),
            _ => Value::NULL,
        })
    }

    fn get_slice(&mut self, receiver: Value, index: Value) -> Result<Value> {
        let Some(range) = index.as_object() else { return Err(self.throw_unsupported_unary()) };
        let type_name = match receiver.unpack() {
            Object(_) => "Array",
            String(_) => "String",
            Binary(_) => "Binary",
            _ => return Ok(Value::NULL),
        };
        if !range.has(self, Symbol::IS_RANGE) {
            return Err(self.throw_runtime(format!("Invalid index for {type_name}")));
        }
        let ends = self.range_ends(range)?;
        Ok(match receiver.unpack() {
            Object(list) => self.array_of(&list.items()[ends(list.len())])?.into(),
            Binary(binary) => self.binary(&binary.bytes()[ends(binary.len())])?.into(),
            String(text) => self.substring(text, ends(text.len()))?.into(),
            _ => Value::NULL,
        })
    }

    /// What a Range selects from a sequence of any length. A negative end counts from the back.
    fn range_ends(&mut self, range: Obj) -> Result<impl Fn(usize) -> Range<usize> + use<>> {
        let mut end_of = |name| match self.call_method(range.into(), name, &[])?.unpack() {
            Null => Ok(None),
            end => match end.to_double() {
                Some(end) => Ok(Some(end as i64)),
                None => {
                    Err(self.throw_system("A Range that is used as an index needs integer ends"))
                }
            },
        };
        let (begin, end) = (end_of(Symbol::BEGIN)?, end_of(Symbol::END)?);
        let excludes_end = self.call_method(range.into(), Symbol::IS_END_EXCLUDED, &[])?;
        let extra = i64::from(!self.is_true(excludes_end));
        Ok(move |len: usize| {
            let len = len as i64;
            let place = |at: i64| if at < 0 { at + len } else { at };
            let end = end.map_or(len, |end| place(end).saturating_add(extra)).clamp(0, len);
            begin.map_or(0, place).clamp(0, end) as usize..end as usize
        })
    }

    /// `receiver[index] = value`. Gives what the place that held `receiver` must hold afterwards:
    /// a changed string, a new object in place of null, or else the receiver.
    pub fn set_index(&mut self, receiver: Value, index: Value, value: Value) -> Result<Value> {
        let position = match index.unpack() {
            Int(n) => n,
            Double(x) => x as i64,
            String(key) => {
                let object = self.vivify(receiver)?;
                return object.set_key(self, key, value).map(|()| object.into());
            }
            Object(_) => return Err(self.throw_runtime("Invalid index for Array")),
            _ => return Err(self.throw_unsupported_unary()),
        };
        match receiver.unpack() {
            String(text) => {
                let byte =
                    byte_of(value).ok_or_else(|| self.throw_system("Invalid string character"))?;
                // Its length is read without its bytes, which may need rebuilding.
                match text.0.len as usize {
                    0 => Ok(receiver),
                    len => self.with_byte(text, wrap(position, len), byte).map(Value::from),
                }
            }
            Binary(binary) => {
                let byte =
                    byte_of(value).ok_or_else(|| self.throw_system("Invalid binary character"))?;
                let position = self.position_to_write(position, binary.len())?;
                binary.resize(self, binary.len().max(position + 1))?;
                binary.set(position, byte);
                Ok(receiver)
            }
            _ => {
                let list = receiver.as_object().unwrap_or_else(|| self.array());
                let position = self.position_to_write(position, list.len())?;
                list.set_at(self, position, value).map(|()| list.into())
            }
        }
    }

    fn position_to_write(&mut self, index: i64, len: usize) -> Result<usize> {
        match usize::try_from(index) {
            Ok(index) => Ok(index),
            Err(_) if len > 0 => Ok(wrap(index, len)),
            Err(_) => {
                Err(self.throw_system("Cannot write at a negative index of an empty sequence"))
            }
        }
    }
}
