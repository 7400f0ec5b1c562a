//! Symbols: property names interned as small integers, which is what shapes are keyed by.
//!
//! A *hidden* symbol names a class variable. It equals no other symbol whatever its text, and no
//! script can list it. Symbols last as long as the engine, so keys that a script computes are
//! never interned: objects with such keys become dictionaries.

use std::cell::Cell;

use hashbrown::HashTable;

use crate::object::Offset;
use crate::string::hash_bytes;
use crate::{Operator, Str, Value, Vm};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Symbol(u32);

macro_rules! well_known {
    ($($name:ident $text:literal)*) => {
        #[allow(non_camel_case_types, clippy::upper_case_acronyms)]
        enum WellKnown { $($name),* }

        impl Symbol {
            $(#[doc = concat!("`", $text, "`")]
            pub const $name: Symbol = Symbol((Operator::ALL.len() + WellKnown::$name as usize) as u32);)*
        }

        const WELL_KNOWN: &[&str] = &[$($text),*];
    };
}

well_known! {
    EMPTY "" INDEX "[]" CALL "()" FALSE "_False" METHOD_MISSING "methodMissing"
    TO_STRING "toString" CREATE "create" EXTEND "extend" INSTANCE_OF "instanceOf"
    CLASS_NAME "_className" CLASS_ID "_classid" TYPE "_type" WHAT "_what" TRACE "_trace"
    VALUE "_value" IS_RANGE "isRange" IS_FORMATTER "isFormatter" ENUMERATOR "enumerator"
    BEGIN "begin"
    END "end"
    IS_END_EXCLUDED "isEndExcluded"
}

impl Symbol {
    /// The name of the method that overloads `operator`.
    pub const fn of_operator(operator: Operator) -> Symbol {
        Symbol(operator as u32)
    }

    #[inline(always)]
    pub const fn bits(self) -> u32 {
        self.0
    }

    /// The symbol whose [`Symbol::bits`] these are.
    #[inline(always)]
    pub const fn from_bits(bits: u32) -> Symbol {
        Symbol(bits)
    }
}

struct Entry {
    text: Str,
    is_hidden: bool,
    offset: Offset,
}

#[derive(Default)]
pub(crate) struct Symbols {
    entries: Vec<Entry>,
    by_text: HashTable<Symbol>,
    /// Strings that were looked up since the last collection, by address, and their symbols.
    recent: Recent,
}

struct Recent([Cell<(usize, Symbol)>; 128]);

impl Default for Recent {
    fn default() -> Recent {
        Recent([const { Cell::new((0, Symbol::EMPTY)) }; _])
    }
}

impl Symbols {
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    fn find(&self, hash: u32, bytes: &[u8]) -> Option<Symbol> {
        let matches = |symbol: &Symbol| *self.entries[symbol.0 as usize].text == *bytes;
        self.by_text.find(spread(hash), matches).copied()
    }

    /// Call it when cells have been freed, since their addresses will be used again.
    pub fn forget_addresses(&mut self) {
        self.recent = Recent::default();
    }

    pub fn offset_mut(&mut self, symbol: Symbol) -> &mut Offset {
        &mut self.entries[symbol.0 as usize].offset
    }
}

/// The table takes its tags from the top bits of a hash.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 33 | u64::from(hash)
}

impl Vm {
    pub(crate) fn intern_well_known(&mut self) {
        let operators = Operator::ALL.iter().map(|operator| operator.text());
        for text in operators.chain(WELL_KNOWN.iter().copied()) {
            self.symbol(text);
        }
    }

    /// The symbol for a name that stands in source text, Kinx's or Rust's.
    pub fn symbol(&mut self, name: impl AsRef<[u8]>) -> Symbol {
        let (name, hash) = (name.as_ref(), hash_bytes(name.as_ref()));
        if let Some(symbol) = self.symbols.find(hash, name) {
            return symbol;
        }
        let text = self.string(name).unwrap_or_else(|_| self.die_of_exhaustion());
        self.heap.pin(text.into());
        let Symbols { entries, by_text, .. } = &mut self.symbols;
        let symbol = Symbol(entries.len() as u32);
        entries.push(Entry { text, is_hidden: false, offset: Offset::Unseen });
        let rehash = |symbol: &Symbol| spread(entries[symbol.0 as usize].text.hash());
        by_text.insert_unique(spread(hash), symbol, rehash);
        symbol
    }

    /// A new hidden symbol, shown as `name`.
    pub fn hidden_symbol(&mut self, name: Symbol) -> Symbol {
        let text = self.text_of(name);
        self.symbols.entries.push(Entry { text, is_hidden: true, offset: Offset::Unseen });
        Symbol(self.symbols.entries.len() as u32 - 1)
    }

    pub(crate) fn find_symbol(&self, name: &[u8]) -> Option<Symbol> {
        self.symbols.find(hash_bytes(name), name)
    }

    /// The symbol with this text, if there is one already.
    #[inline]
    pub fn existing_symbol(&self, text: Str) -> Option<Symbol> {
        let (address, recent) = (text.0.address(), &self.symbols.recent.0);
        let entry = &recent[address / 8 % recent.len()];
        if entry.get().0 != address {
            entry.set((address, self.symbols.find(text.hash(), &text)?));
        }
        Some(entry.get().1)
    }

    #[inline]
    pub fn text_of(&self, symbol: Symbol) -> Str {
        self.symbols.entries[symbol.0 as usize].text
    }

    pub fn is_hidden(&self, symbol: Symbol) -> bool {
        self.symbols.entries[symbol.0 as usize].is_hidden
    }

    /// The symbol as the key of a dictionary: its text, or its number if it is hidden.
    #[inline]
    pub(crate) fn dictionary_key(&self, symbol: Symbol) -> Value {
        let entry = &self.symbols.entries[symbol.0 as usize];
        if entry.is_hidden { Value::small(symbol.0.into()) } else { entry.text.into() }
    }
}
