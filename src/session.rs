//! The global names that `eval` and the host declare.
//!
//! Each name has one cell for the life of the engine, so a function sees later declarations of the
//! names that it uses. `eval` makes cells of its own, and so can hide a name of the library without
//! changing it for the library.

use std::cell::RefCell;
use std::collections::BTreeMap;

use kinx_frontend::tree::VarId;
use kinx_frontend::{Compiled, Declared};
use kinx_runtime::{Gc, Global, Result, Value, Vm};

#[derive(Clone, Copy)]
struct Entry {
    declared: Declared,
    /// It is pinned.
    cell: Gc<Global>,
}

#[derive(Default)]
pub struct Session(RefCell<BTreeMap<Box<[u8]>, Entry>>);

impl Session {
    fn entry(&self, name: &[u8]) -> Option<Entry> {
        self.0.borrow().get(name).copied()
    }

    pub fn declared(&self, name: &[u8]) -> Option<Declared> {
        self.entry(name).map(|entry| entry.declared)
    }

    pub fn names(&self) -> Vec<String> {
        self.0.borrow().keys().map(|name| String::from_utf8_lossy(name).into_owned()).collect()
    }

    /// Records the top-level names of a piece, and gives the cells of its variables.
    pub fn declare(&self, vm: &mut Vm, piece: &Compiled) -> Vec<(VarId, Gc<Global>)> {
        let mut cells = Vec::new();
        for shared in &piece.shared {
            let name = &piece.program.names[shared.name];
            let cell = self.entry(name).map(|entry| entry.cell).unwrap_or_else(|| {
                let cell = vm.new_global(Value::NULL);
                vm.heap.pin(cell.into());
                cell
            });
            self.0.borrow_mut().insert(name.clone(), Entry { declared: shared.declared, cell });
            cells.extend(shared.variable.map(|variable| (variable, cell)));
        }
        cells
    }

    pub fn get(&self, vm: &mut Vm, name: &str) -> Result<Value> {
        match self.entry(name.as_bytes()) {
            Some(Entry { declared: Declared::Enumerator(value), .. }) => Ok(vm.int(value)),
            Some(entry) => Ok(entry.cell.get()),
            None if vm.has_global(name.as_bytes()) => vm.global(name),
            None => Ok(Value::NULL),
        }
    }

    /// Sets a name for whole programs as well as for `eval`.
    pub fn set(&self, vm: &mut Vm, name: &str, value: Value) {
        vm.set_global(name, value);
        let cell = self.entry(name.as_bytes()).map(|entry| entry.cell).unwrap_or_else(|| {
            let name = vm.symbol(name);
            vm.global_cell(name)
        });
        cell.set(vm, value);
        let entry = Entry { declared: Declared::Variable, cell };
        self.0.borrow_mut().insert(name.as_bytes().into(), entry);
    }
}
