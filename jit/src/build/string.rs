//! What compiled code does with strings inline: their length, their equality, and one of a byte.

use kinx_ir::{Arith, Condition, Field, Region, Rep, Types, ValueId};
use kinx_runtime::layout;

use super::Builder;
use super::merge::Merge;
use crate::helpers;

/// A literal this short is compared byte by byte, inline.
const MAX_INLINE_LITERAL: usize = 3;

pub const STRING_BYTES: Field = Field::word(Region::ByteView, layout::STRING_BYTES);
const STRING_LEN: Field = Field::half(Region::Immutable, layout::STRING_LEN);

impl Builder<'_> {
    /// The engine's string for the lowest byte of `code`, or on to `other` if it has none yet.
    pub(super) fn byte_string(
        &mut self,
        code: ValueId,
        types: Types,
        other: &mut Merge,
    ) -> ValueId {
        let code = self.unbox(code, types, Rep::Int);
        let (engine, byte) = (self.engine(), self.int_op_with(Arith::And, code, 0xff));
        let is_character = self.compare_with(Condition::Ne, byte, 0);
        self.require(is_character, other);
        let row = Field::word(Region::Volatile, layout::VM_BYTE_STRINGS);
        let (text, none) = (
            self.load(row, &[engine, byte], Rep::Tagged),
            self.graph().constant(0, Rep::Tagged, Types::NONE),
        );
        let exists = self.compare(Condition::Ne, text, none);
        self.require(exists, other);
        text
    }

    /// Most pairs are told apart by their address or their length.
    pub(super) fn strings_equal(&mut self, a: ValueId, b: ValueId) -> ValueId {
        if let Some((a, b)) = self
            .known_word(a)
            .and_then(|a| a.as_string())
            .zip(self.known_word(b).and_then(|b| b.as_string()))
        {
            return self.graph().bool(a == b);
        }
        let (mut done, mut differ) = (Merge::default(), Merge::default());
        let is_same = self.compare(Condition::Eq, a, b);
        self.case(is_same, &mut done, |this| this.graph().bool(true));
        let [left, right] = [a, b].map(|text| self.string_len(text));
        let may_be_equal = self.compare(Condition::Eq, left, right);
        self.require(may_be_equal, &mut differ);
        let literal = [(a, b), (b, a)]
            .into_iter()
            .find_map(|(known, other)| Some((self.known_word(known)?.as_string()?, other)));
        let is_equal = match literal.filter(|(text, _)| text.len() <= MAX_INLINE_LITERAL) {
            Some((text, other)) => {
                // A string this short always has its bytes.
                let start = self.load(STRING_BYTES, &[other], Rep::Int);
                for (offset, &byte) in (0..).zip(text.iter()) {
                    let actual = self.load(Field::byte(Region::Byte, offset), &[start], Rep::Int);
                    let matches = self.compare_with(Condition::Eq, actual, byte.into());
                    self.require(matches, &mut differ);
                }
                self.graph().bool(true)
            }
            None => self.call_helper(helpers::STRINGS_EQUAL.helper(), &[a, b], Rep::Bool),
        };
        self.jump(&mut done, vec![is_equal]);
        if self.bind(differ).is_some() {
            let unequal = self.graph().bool(false);
            self.jump(&mut done, vec![unequal]);
        }
        self.bind(done).map_or(is_same, |values| values[0])
    }

    pub(super) fn string_len(&mut self, text: ValueId) -> ValueId {
        match self.known_word(text).and_then(|text| text.as_string()) {
            Some(text) => self.graph().int(text.len() as i64),
            None => self.load(STRING_LEN, &[text], Rep::Int),
        }
    }
}
