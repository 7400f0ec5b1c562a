//! Remembers the sequences of keys that parsed objects have had.
//!
//! Most documents repeat a few kinds of record. Following this tree, the parser matches each key
//! against the one or two that came at that point before. It then neither hashes nor allocates a
//! key, and makes the object in one step, at its final size and shape.
//!
//! Every key here is the text of a symbol, which the engine keeps alive.

use kinx_runtime::{Obj, Result, ShapeId, Str, Symbol, Value, Vm};

/// An object with more members is taken for a map.
const MAX_MEMBERS: usize = 32;
/// How many different keys are remembered after one sequence.
const MAX_BRANCHES: usize = 12;
const MAX_NODES: usize = 4096;

/// A sequence of keys.
#[derive(Clone, Copy, Default)]
pub struct Path(usize);

#[derive(Default)]
struct Node {
    /// The newest comes first.
    branches: Vec<(Str, Path)>,
    /// The shape of an object that has just these keys, each in the slot of its position.
    record: Option<ShapeId>,
}

#[derive(Default)]
pub struct Layouts(Vec<Node>);

impl Layouts {
    /// Call it before each document, when no [`Path`] is in use. A full tree starts afresh.
    pub fn prepare(&mut self) {
        if self.0.is_empty() || self.0.len() >= MAX_NODES {
            self.0 = vec![Node::default()];
        }
    }

    /// The remembered key that `is_next` accepts after `path`, and the longer path.
    #[inline]
    pub fn follow(&self, path: Path, is_next: impl Fn(&[u8]) -> bool) -> Option<(Str, Path)> {
        self.0[path.0].branches.iter().find(|(key, _)| is_next(key)).copied()
    }

    /// The object with these members. `path` is that of their keys, if it could be followed.
    #[inline]
    pub fn build(
        &mut self,
        vm: &mut Vm,
        path: Option<Path>,
        members: &[[Value; 2]],
    ) -> Result<Obj> {
        match path.and_then(|path| self.0[path.0].record) {
            Some(shape) => Ok(vm.filled_object(shape, members.len(), |index| members[index][1])),
            None => self.build_unknown(vm, members),
        }
    }

    fn build_unknown(&mut self, vm: &mut Vm, members: &[[Value; 2]]) -> Result<Obj> {
        let pairs = || members.iter().filter_map(|&[key, value]| Some((key.as_string()?, value)));
        if members.is_empty() || members.len() > MAX_MEMBERS {
            let map = vm.object();
            return pairs().try_for_each(|(key, value)| map.set_key(vm, key, value)).map(|()| map);
        }
        let record = vm.shaped_object(ShapeId::root(members.len()));
        pairs().try_for_each(|(key, value)| record.set_record_key(vm, key, value))?;
        if record.shape().is_layout()
            && self.0.len() < MAX_NODES
            && let Some(names) =
                pairs().map(|(key, _)| vm.existing_symbol(key)).collect::<Option<Vec<_>>>()
            && (1..names.len()).all(|index| !names[..index].contains(&names[index]))
        {
            self.learn(vm, record.shape(), &names);
        }
        Ok(record)
    }

    fn learn(&mut self, vm: &Vm, shape: ShapeId, names: &[Symbol]) {
        let mut path = Path::default();
        for key in names.iter().map(|&name| vm.text_of(name)) {
            // The parser compares a key with the source, so it must be one that needs no escapes.
            if key.contains(&b'"') || key.contains(&b'\\') {
                return;
            }
            path = match self.follow(path, |known| *known == *key) {
                Some((_, next)) => next,
                None => self.branch(path, key),
            };
        }
        self.0[path.0].record = Some(shape);
    }

    fn branch(&mut self, path: Path, key: Str) -> Path {
        let next = Path(self.0.len());
        self.0.push(Node::default());
        let branches = &mut self.0[path.0].branches;
        branches.truncate(MAX_BRANCHES - 1);
        branches.insert(0, (key, next));
        next
    }
}
