//! Interns names, keys and string literals: equal bytes get the same [`Name`].

use std::borrow::Cow;
use std::hash::BuildHasher;
use std::ops::Index;

use cranelift_entity::PrimaryMap;
use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

use crate::tree::Name;

#[derive(Default)]
pub struct Names {
    texts: PrimaryMap<Name, Box<[u8]>>,
    table: HashTable<Name>,
}

impl Names {
    pub fn intern(&mut self, text: &[u8]) -> Name {
        let hash = |text: &[u8]| FxBuildHasher.hash_one(text);
        let texts = &mut self.texts;
        let entry =
            self.table.entry(hash(text), |&name| *texts[name] == *text, |&name| hash(&texts[name]));
        *entry.or_insert_with(|| texts.push(text.into())).get()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Name, &[u8])> {
        self.texts.iter().map(|(name, text)| (name, &**text))
    }

    /// The name as text for a message.
    pub fn show(&self, name: Name) -> Cow<'_, str> {
        String::from_utf8_lossy(&self[name])
    }

    pub fn into_texts(self) -> PrimaryMap<Name, Box<[u8]>> {
        self.texts
    }
}

impl Index<Name> for Names {
    type Output = [u8];

    fn index(&self, name: Name) -> &[u8] {
        &self.texts[name]
    }
}
