//! A table of facts that hold in one subtree of the dominator tree.

use std::hash::Hash;

use rustc_hash::FxHashMap;

pub struct Scoped<K, V> {
    map: FxHashMap<K, V>,
    /// What each insertion replaced.
    undo: Vec<(K, Option<V>)>,
    /// The length of `undo` at the start of each open scope.
    scopes: Vec<usize>,
}

impl<K, V> Default for Scoped<K, V> {
    fn default() -> Self {
        Scoped { map: FxHashMap::default(), undo: Vec::new(), scopes: Vec::new() }
    }
}

impl<K: Hash + Eq + Clone, V: Copy> Scoped<K, V> {
    /// Opens the scope of a block at `depth`, forgetting what blocks that deep or deeper learned.
    pub fn enter(&mut self, depth: usize) {
        let start = self.scopes.get(depth).copied().unwrap_or(self.undo.len());
        for (key, old) in self.undo.drain(start..).rev() {
            match old {
                Some(old) => self.map.insert(key, old),
                None => self.map.remove(&key),
            };
        }
        self.scopes.truncate(depth);
        self.scopes.push(start);
    }

    pub fn get(&self, key: &K) -> Option<V> {
        self.map.get(key).copied()
    }

    pub fn insert(&mut self, key: K, value: V) {
        let old = self.map.insert(key.clone(), value);
        self.undo.push((key, old));
    }
}
