//! `Isolate.Mutex`, `Isolate.NamedMutex` and `Isolate.Condition`.
//!
//! A lock is held while the board has an entry for it. That of a NamedMutex also owns a locked
//! file, which shuts out other processes and which the system releases if this one dies.

use std::fmt::Write;
use std::fs::{File, OpenOptions, TryLockError};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::thread::{self, ThreadId};
use std::time::Duration;

use kinx_runtime::{ClassBuilder, Host, Hosted, Result, Str, TableBuilder, This, Value, Vm};

use super::board::{Entries, Member, name_of};
use crate::class::Class;
use crate::io::arguments::Milliseconds;
use crate::io::wait;

const DEFAULT_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reach {
    Family,
    AllProcesses,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct LockName(Reach, Vec<u8>);

pub struct Holder {
    pub owner: ThreadId,
    _file: Option<File>,
}

impl LockName {
    /// The lock's file, locked, unless another process has it.
    fn lock_file(&self) -> io::Result<Option<File>> {
        // The folder is fixed, so that processes with different settings still meet.
        let mut path = format!("/tmp/kinx-{}-", rustix::process::getuid().as_raw());
        for &byte in &self.1 {
            let _ = match byte.is_ascii_alphanumeric() {
                true => path.write_char(byte.into()),
                false => write!(path, "%{byte:02x}"),
            };
        }
        let mut options = OpenOptions::new();
        options.append(true).create(true).mode(0o600);
        let file =
            options.custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path + ".lock")?;
        match file.try_lock() {
            Ok(()) => Ok(Some(file)),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(error)) => Err(error),
        }
    }

    fn try_acquire(&self, entries: &mut Entries) -> Option<io::Result<()>> {
        if entries.locks.contains_key(self) {
            return self.is_ours(entries).then_some(Ok(()));
        }
        let file = match self.0 {
            Reach::Family => Ok(None),
            Reach::AllProcesses => self.lock_file().transpose()?.map(Some),
        };
        let holder = file.map(|file| Holder { owner: thread::current().id(), _file: file });
        Some(holder.map(|holder| drop(entries.locks.insert(self.clone(), holder))))
    }

    fn is_ours(&self, entries: &Entries) -> bool {
        entries.locks.get(self).is_some_and(|holder| holder.owner == thread::current().id())
    }

    fn acquire(&self, vm: &mut Vm) -> Result<()> {
        let board = Member::of(vm).board();
        // Another process does not announce that it has let go.
        let share = if self.0 == Reach::Family { 1 } else { 16 };
        wait::patiently(vm, |slice| board.watch(slice / share, |all| self.try_acquire(all)))?
            .map_err(|error| vm.throw_system(format!("Cannot lock the NamedMutex: {error}")))
    }

    fn release(&self, entries: &mut Entries) {
        if self.is_ours(entries) {
            entries.locks.remove(self);
        }
    }
}

struct Lock(LockName);

impl Host for Lock {}

impl Class for Lock {
    const NAME: &'static str = "Mutex";

    fn define(class: &mut ClassBuilder<'_>) {
        class.method("lock", lock);
    }
}

/// `mutex.lock(callback)`. A thread that has the lock may take it again.
fn lock(vm: &mut Vm, This(lock): This<Hosted<Lock>>, callback: Value) -> Result<Value> {
    let (board, name) = (Member::of(vm).board(), lock.0.clone());
    if board.inspect(|entries| name.is_ours(entries)) {
        return vm.call(callback, &[]);
    }
    name.acquire(vm)?;
    let result = vm.call(callback, &[]);
    let published = wait::publish(vm);
    board.change(|entries| name.release(entries));
    published.and(result)
}

struct Condition(Vec<u8>);

impl Host for Condition {}

type ThisCondition = This<Hosted<Condition>>;

impl Condition {
    /// Lets go of `lock` until a notification or the timeout, and tells which it was.
    fn wait(&self, vm: &mut Vm, lock: Hosted<Lock>, timeout: Option<Duration>) -> Result<bool> {
        let (board, name, lock) = (Member::of(vm).board(), self.0.clone(), lock.0.clone());
        wait::publish(vm)?;
        let count = |entries: &Entries| entries.notifications.get(&name).copied();
        let (was_held, before) = board.change(|entries| {
            let was_held = lock.is_ours(entries);
            lock.release(entries);
            (was_held, count(entries))
        });
        let notified = wait::until(vm, timeout, |slice| {
            board.watch(slice, |entries| (count(entries) != before).then_some(()))
        })?;
        if was_held {
            lock.acquire(vm)?;
        }
        Ok(notified.is_some())
    }
}

impl Class for Condition {
    const NAME: &'static str = "Condition";

    fn define(class: &mut ClassBuilder<'_>) {
        class
            .method("wait", |vm: &mut Vm, This(condition): ThisCondition, lock: Hosted<Lock>| {
                condition.wait(vm, lock, None)
            })
            .method("timedWait", timed_wait)
            .method("notifyAll", notify_all);
    }
}

/// `condition.timedWait(mutex, [milliseconds])`
fn timed_wait(
    vm: &mut Vm,
    This(condition): ThisCondition,
    lock: Hosted<Lock>,
    time: Option<Milliseconds>,
) -> Result<bool> {
    condition.wait(vm, lock, Some(time.map_or(DEFAULT_WAIT, |time| time.0)))
}

/// `condition.notifyAll()`
fn notify_all(vm: &mut Vm, This(condition): ThisCondition) -> Result<()> {
    wait::publish(vm)?;
    let board = Member::of(vm).board();
    board.change(|entries| *entries.notifications.entry(condition.0.clone()).or_default() += 1);
    Ok(())
}

/// `Mutex`, `NamedMutex` and `Condition`.
pub fn tables(vm: &mut Vm) -> Result<[Value; 3]> {
    fn mutex(vm: &mut Vm, reach: Reach, name: Option<Str>) -> Value {
        Lock(LockName(reach, name_of(name))).instance(vm, &[]).into()
    }
    Ok([
        Lock::table(vm)
            .function("create", |vm: &mut Vm, name: Option<Str>| mutex(vm, Reach::Family, name))
            .finish()?,
        TableBuilder::new(vm, "NamedMutex")
            .function("create", |vm: &mut Vm, name: Option<Str>| {
                mutex(vm, Reach::AllProcesses, name)
            })
            .finish()?,
        Condition::table(vm)
            .function("create", |vm: &mut Vm, name: Option<Str>| {
                Condition(name_of(name)).instance(vm, &[])
            })
            .finish()?,
    ])
}
