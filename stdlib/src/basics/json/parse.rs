//! Reading JSON by recursive descent.
//!
//! The members of unfinished arrays and objects wait in one script array, which keeps them alive,
//! so each container is allocated once, when its size is known.

use std::cell::RefCell;

use kinx_runtime::short::put;
use kinx_runtime::{IntoValue, Obj, Result, Str, Throw, Value, Vm};

use super::MAX_DEPTH;
use super::layouts::{Layouts, Path};
use crate::basics::numeral::{parse_double, parse_integer};
use crate::basics::text::plain_length;
use crate::io::file::legacy;

/// Any number with this many digits fits a small integer.
const SMALL_DIGITS: usize = 18;
/// Any number with this many digits is exact as a double.
const EXACT_DIGITS: usize = 15;

struct Parser<'a> {
    text: &'a [u8],
    /// What is still to be read.
    rest: &'a [u8],
    depth: u32,
    pending: Obj,
    layouts: &'a mut Layouts,
    /// `False` and `True`, once they are needed.
    booleans: [Option<Value>; 2],
}

/// `JSON.parse(text)`
pub fn parse(vm: &mut Vm, text: Str) -> Result<Value> {
    legacy::check_loaded(vm, text);
    // No script code runs while this is borrowed.
    let layouts = vm.state::<RefCell<Layouts>>();
    let layouts = &mut *layouts.borrow_mut();
    layouts.prepare();
    let rest = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&text);
    let pending = vm.array();
    let mut parser = Parser { text: rest, rest, depth: 0, pending, layouts, booleans: [None; 2] };
    let value = parser.value(vm)?;
    if parser.peek().is_some() {
        return Err(parser.expected(vm, "the end of the text"));
    }
    Ok(value)
}

impl<'a> Parser<'a> {
    /// The next byte that is not white space.
    #[inline(always)]
    fn peek(&mut self) -> Option<u8> {
        while let [b' ' | b'\n' | b'\t' | b'\r', rest @ ..] = self.rest {
            self.rest = rest;
        }
        self.rest.first().copied()
    }

    #[inline(always)]
    fn take(&mut self, count: usize) -> &'a [u8] {
        let taken;
        (taken, self.rest) = self.rest.split_at(count);
        taken
    }

    /// Takes `mark` if it is the very next byte.
    #[inline(always)]
    fn take_byte(&mut self, mark: u8) -> bool {
        let is_next = self.rest.first() == Some(&mark);
        if is_next {
            self.take(1);
        }
        is_next
    }

    /// Takes `mark` if it comes next after white space.
    #[inline(always)]
    fn take_mark(&mut self, mark: u8) -> bool {
        self.peek();
        self.take_byte(mark)
    }

    #[inline(always)]
    fn value(&mut self, vm: &mut Vm) -> Result<Value> {
        match self.peek() {
            Some(b'"') => self.string(vm).map(Value::from),
            Some(b'{') => self.nested(vm, Self::object),
            Some(b'[') => self.nested(vm, Self::array),
            Some(b'0'..=b'9' | b'-' | b'+') => self.number(vm),
            _ => self.word(vm),
        }
    }

    #[inline(never)]
    fn nested(
        &mut self,
        vm: &mut Vm,
        read: impl FnOnce(&mut Self, &mut Vm, usize) -> Result<Obj>,
    ) -> Result<Value> {
        if self.depth == MAX_DEPTH {
            return Err(self.expected(vm, &format!("at most {MAX_DEPTH} levels of nesting")));
        }
        self.take(1);
        self.depth += 1;
        let base = self.pending.len();
        let container = vm.with_stack(0, |vm| read(self, vm, base))?;
        self.pending.truncate(base);
        self.depth -= 1;
        Ok(container.into())
    }

    /// After a member: takes its comma, which only the last may lack.
    #[inline(always)]
    fn separator(&mut self, vm: &mut Vm, close: u8) -> Result<()> {
        if self.take_mark(b',') || self.rest.first() == Some(&close) {
            return Ok(());
        }
        Err(self.expected(vm, if close == b']' { "`,` or `]`" } else { "`,` or `}`" }))
    }

    fn array(&mut self, vm: &mut Vm, base: usize) -> Result<Obj> {
        while !self.take_mark(b']') {
            let element = self.value(vm)?;
            self.pending.push(vm, element)?;
            self.separator(vm, b']')?;
        }
        vm.array_of(&self.pending.items()[base..])
    }

    fn object(&mut self, vm: &mut Vm, base: usize) -> Result<Obj> {
        let mut path = Some(Path::default());
        while !self.take_mark(b'}') {
            let known = path.and_then(|path| self.known_key(path));
            path = known.map(|(_, path)| path);
            let key = known.map_or_else(|| self.key(vm), |(key, _)| Ok(key))?;
            self.pending.push(vm, key.into())?;
            if !self.take_mark(b':') {
                return Err(self.expected(vm, "`:`"));
            }
            let value = self.value(vm)?;
            self.pending.push(vm, value)?;
            self.separator(vm, b'}')?;
        }
        self.layouts.build(vm, path, self.pending.items()[base..].as_chunks().0)
    }

    /// Takes a quoted key that has followed `path` before.
    #[inline(always)]
    fn known_key(&mut self, path: Path) -> Option<(Str, Path)> {
        let source = self.rest.strip_prefix(b"\"")?;
        let is_next = |key: &[u8]| {
            source.get(key.len()) == Some(&b'"') && key.iter().zip(source).all(|(a, b)| a == b)
        };
        let (key, path) = self.layouts.follow(path, is_next)?;
        self.take(key.len() + 2);
        Some((key, path))
    }

    fn key(&mut self, vm: &mut Vm) -> Result<Str> {
        if self.peek() == Some(b'"') {
            return self.string(vm);
        }
        match self.word_length() {
            0 => Err(self.expected(vm, "a key")),
            length => vm.string(self.take(length)),
        }
    }

    fn word_length(&self) -> usize {
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'$');
        self.rest.iter().take_while(is_in_word).count()
    }

    /// A keyword or, inside a container, a bare word that stands for itself.
    fn word(&mut self, vm: &mut Vm) -> Result<Value> {
        let word = &self.rest[..self.word_length()];
        let value = match word {
            b"null" => Value::NULL,
            b"true" => self.boolean(vm, true)?,
            b"false" => self.boolean(vm, false)?,
            [_, ..] if self.depth > 0 => vm.string(word)?.into(),
            _ => return Err(self.expected(vm, "a value")),
        };
        self.take(word.len());
        Ok(value)
    }

    fn boolean(&mut self, vm: &mut Vm, truth: bool) -> Result<Value> {
        match &mut self.booleans[usize::from(truth)] {
            Some(known) => Ok(*known),
            unknown => Ok(*unknown.insert(vm.global(if truth { "True" } else { "False" })?)),
        }
    }

    /// Takes a run of digits, adds them to the end of `number`, and gives how many there were.
    #[inline(always)]
    fn digits(&mut self, number: &mut i64) -> usize {
        let start = self.rest.len();
        while let [digit @ b'0'..=b'9', rest @ ..] = self.rest {
            *number = number.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
            self.rest = rest;
        }
        start - self.rest.len()
    }

    /// Takes an optional sign, and tells whether it is a minus.
    #[inline(always)]
    fn sign(&mut self) -> bool {
        !self.take_byte(b'+') && self.take_byte(b'-')
    }

    fn number(&mut self, vm: &mut Vm) -> Result<Value> {
        let start = self.rest;
        let sign = if self.sign() { -1 } else { 1 };
        if let [b'0', b'0'..=b'9', ..] = self.rest {
            return Err(self.expected(vm, "a number with no leading zero"));
        }
        let mut magnitude = 0;
        let whole = self.digits(&mut magnitude);
        let decimals = (whole > 0 && self.take_byte(b'.')).then(|| self.digits(&mut magnitude));
        let has_exponent = whole > 0 && (self.take_byte(b'e') || self.take_byte(b'E'));
        if has_exponent {
            self.sign();
        }
        if whole == 0 || (has_exponent && self.digits(&mut 0) == 0) {
            return Err(self.expected(vm, "a digit"));
        }
        let text = &start[..start.len() - self.rest.len()];
        match (decimals, has_exponent) {
            (None, false) if whole <= SMALL_DIGITS => Ok(Value::small(sign * magnitude)),
            (None, false) => parse_integer(text, Some(10)).into_value(vm),
            // Both operands are exact, so the one division rounds correctly.
            (Some(decimals), false) if whole + decimals <= EXACT_DIGITS => {
                Ok(vm.double(magnitude as f64 / (sign * 10i64.pow(decimals as u32)) as f64))
            }
            _ => Ok(vm.double(parse_double(text))),
        }
    }

    #[inline(always)]
    fn string(&mut self, vm: &mut Vm) -> Result<Str> {
        self.take(1);
        let plain = self.take(plain_length(self.rest));
        if self.take_byte(b'"') { vm.string(plain) } else { self.escaped_string(vm, plain) }
    }

    /// The rest of a string that starts with `plain`.
    #[inline(never)]
    fn escaped_string(&mut self, vm: &mut Vm, plain: &[u8]) -> Result<Str> {
        vm.build_string(|vm, out| {
            put(out, plain);
            while !self.take_byte(b'"') {
                match self.rest {
                    [] | [b'\\'] => return Err(self.expected(vm, "a closing quote")),
                    [b'\\', b'u', ..] => match self.unicode_escape(vm)? {
                        // A string cannot hold a zero byte.
                        '\0' => {}
                        c => out.extend_from_slice(c.encode_utf8(&mut [0; 4]).as_bytes()),
                    },
                    [b'\\', ..] => out.push(unescape(self.take(2)[1])),
                    _ => out.extend_from_slice(self.take(1)),
                }
                put(out, self.take(plain_length(self.rest)));
            }
            Ok(())
        })
    }

    /// Takes `\uXXXX`, or two that make a surrogate pair. Half a pair becomes U+FFFD.
    fn unicode_escape(&mut self, vm: &mut Vm) -> Result<char> {
        let first = code_unit(self.rest).ok_or_else(|| self.expected(vm, "four hex digits"))?;
        self.take(6);
        let units = std::iter::once(first).chain(code_unit(self.rest));
        let c = char::decode_utf16(units).next().and_then(std::result::Result::ok);
        if c.is_some_and(|c| c.len_utf16() == 2) {
            self.take(6);
        }
        Ok(c.unwrap_or(char::REPLACEMENT_CHARACTER))
    }

    #[cold]
    fn expected(&self, vm: &mut Vm, what: &str) -> Throw {
        let read = &self.text[..self.text.len() - self.rest.len()];
        let line = 1 + memchr::memchr_iter(b'\n', read).count();
        let line_start = memchr::memrchr(b'\n', read).map_or(0, |end| end + 1);
        let column = 1 + String::from_utf8_lossy(&read[line_start..]).chars().count();
        let message = format!("JSON.parse expected {what} at line {line}, column {column}");
        vm.throw("JsonParseException", message)
    }
}

/// What a backslash and `letter` stand for.
fn unescape(letter: u8) -> u8 {
    match letter {
        b'n' => b'\n',
        b't' => b'\t',
        b'r' => b'\r',
        b'b' => 0x08,
        b'f' => 0x0c,
        _ => letter,
    }
}

/// The number in the `\uXXXX` that `text` starts with.
fn code_unit(text: &[u8]) -> Option<u16> {
    let digits = text.strip_prefix(b"\\u")?.get(..4)?;
    digits
        .iter()
        .try_fold(0, |unit, &digit| Some(unit << 4 | char::from(digit).to_digit(16)? as u16))
}
