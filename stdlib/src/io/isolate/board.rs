//! What a family of engines shares: one table behind one lock, and one signal for any change to it.

use std::cell::{OnceCell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use kinx_runtime::{Args, Result, Str, Unpacked, Value, Vm};
use num_bigint::BigInt;

use super::locks::{Holder, LockName};
use crate::io::wait;

/// How long `receive` waits for something new.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone)]
enum Message {
    Integer(BigInt),
    Double(f64),
    String(Vec<u8>),
}

#[derive(Default)]
pub struct Entries {
    /// The last message under each name, and the count of sends when it came.
    slots: HashMap<Vec<u8>, (u64, Message)>,
    sends: u64,
    pub locks: HashMap<LockName, Holder>,
    /// How often each condition has been notified.
    pub notifications: HashMap<Vec<u8>, u64>,
}

#[derive(Default)]
pub struct Board {
    entries: Mutex<Entries>,
    changed: Condvar,
}

impl Board {
    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn inspect<T>(&self, inspect: impl FnOnce(&Entries) -> T) -> T {
        inspect(&self.entries())
    }

    pub fn change<T>(&self, change: impl FnOnce(&mut Entries) -> T) -> T {
        let result = change(&mut self.entries());
        self.changed.notify_all();
        result
    }

    /// Tries `check` now, and again after a change or after `time`.
    pub fn watch<T>(
        &self,
        time: Duration,
        mut check: impl FnMut(&mut Entries) -> Option<T>,
    ) -> Option<T> {
        let mut entries = self.entries();
        check(&mut entries).or_else(|| {
            let waited = self.changed.wait_timeout(entries, time);
            check(&mut waited.unwrap_or_else(PoisonError::into_inner).0)
        })
    }
}

/// One engine's place in its family.
#[derive(Default)]
pub struct Member {
    board: OnceCell<Arc<Board>>,
    /// The newest message under each name that this engine has sent or received.
    seen: RefCell<HashMap<Vec<u8>, u64>>,
}

impl Member {
    pub fn of(vm: &mut Vm) -> Rc<Member> {
        vm.state()
    }

    /// The family's board. An engine that nothing started founds a family.
    pub fn board(&self) -> Arc<Board> {
        self.board.get_or_init(Arc::default).clone()
    }

    pub fn join_family(&self, board: Arc<Board>) {
        self.board.get_or_init(|| board);
    }
}

impl Drop for Member {
    /// An abandoned fiber never leaves its `lock`.
    fn drop(&mut self) {
        let owner = thread::current().id();
        self.board().change(|entries| entries.locks.retain(|_, holder| holder.owner != owner));
    }
}

/// The name of a slot, lock or condition. Those without one share the empty name.
pub fn name_of(name: Option<Str>) -> Vec<u8> {
    name.map_or_else(Vec::new, |name| name.to_vec())
}

/// `Isolate.send([name], value)`
pub fn send(vm: &mut Vm, arguments: Args) -> Result<()> {
    let (name, value) = match *arguments {
        [name, value, ..] if name.as_string().is_some() => (name.as_string(), value),
        [value] => (None, value),
        _ => return Err(vm.throw_system("Isolate.send needs a value, or a name and a value")),
    };
    let message = match value.unpack() {
        Unpacked::Double(x) => Message::Double(x),
        Unpacked::String(text) => Message::String(text.to_vec()),
        other => Message::Integer(other.to_big().map(|n| n.into_owned()).ok_or_else(|| {
            let given = value.type_name();
            vm.throw_system(format!(
                "Isolate.send needs a number or a string, but was given {given}"
            ))
        })?),
    };
    wait::publish(vm)?;
    let (member, name) = (Member::of(vm), name_of(name));
    member.board().change(|entries| {
        entries.sends += 1;
        member.seen.borrow_mut().insert(name.clone(), entries.sends);
        entries.slots.insert(name, (entries.sends, message));
    });
    Ok(())
}

/// `Isolate.receive([name])`. A message that is new to this engine ends the wait, whenever it came.
pub fn receive(vm: &mut Vm, name: Option<Str>) -> Result<Value> {
    let (member, name) = (Member::of(vm), name_of(name));
    let (board, seen) = (member.board(), member.seen.borrow().get(&name).copied());
    let fresh = wait::until(vm, Some(PATIENCE), |slice| {
        board.watch(slice, |all| all.slots.get(&name).filter(|slot| Some(slot.0) != seen).cloned())
    })?;
    let Some((count, message)) = fresh.or_else(|| board.entries().slots.get(&name).cloned()) else {
        return Ok(Value::NULL);
    };
    member.seen.borrow_mut().insert(name, count);
    Ok(match message {
        Message::Integer(n) => vm.big(n),
        Message::Double(x) => vm.double(x),
        Message::String(text) => vm.string(text)?.into(),
    })
}

/// `Isolate.clear([name])`
pub fn clear(vm: &mut Vm, name: Option<Str>) {
    let (member, name) = (Member::of(vm), name_of(name));
    member.seen.borrow_mut().remove(&name);
    member.board().change(|entries| entries.slots.remove(&name));
}
