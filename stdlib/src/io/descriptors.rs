//! Keeping forgotten files, sockets, pipes and databases from using up the process's descriptors.
//!
//! Only an engine's own collector can close what its script has forgotten, but the limit is the
//! process's. So an engine collects as soon as its descriptors have grown by a small share of those
//! that were free at its last such collection, and the rest stay free for other engines.

use std::cell::Cell;
use std::io;
use std::ops::Deref;
use std::rc::Rc;
use std::sync::atomic::{AtomicUsize, Ordering};

use kinx_runtime::{Collection, Vm};
use rustix::io::Errno;
use rustix::process::{Resource, getrlimit};

/// An engine can forget one in this many of the free descriptors.
const SHARE: usize = 8;

static HELD_BY_PROCESS: AtomicUsize = AtomicUsize::new(0);

/// The descriptors of one engine.
struct Tally {
    held: Cell<usize>,
    /// With this many, the next brings on a collection.
    threshold: Cell<usize>,
}

impl Default for Tally {
    fn default() -> Tally {
        Tally { held: Cell::new(0), threshold: Cell::new(allowance()) }
    }
}

fn allowance() -> usize {
    let limit = getrlimit(Resource::Nofile).current.and_then(|limit| limit.try_into().ok());
    limit.unwrap_or(usize::MAX).saturating_sub(HELD_BY_PROCESS.load(Ordering::Relaxed)) / SHARE
}

impl Tally {
    fn collect_if_due(&self, vm: &mut Vm) {
        if self.held.get() < self.threshold.get() {
            return;
        }
        vm.collect(Collection::Minor);
        if self.held.get() + allowance() / 2 >= self.threshold.get() {
            vm.collect(Collection::Major);
            self.threshold.set(self.held.get() + allowance());
        }
    }
}

/// Something that holds a descriptor, which counts until it is dropped.
pub struct Counted<T>(T, Rc<Tally>);

impl<T> Counted<T> {
    /// This may collect.
    pub fn new(vm: &mut Vm, holder: T) -> Counted<T> {
        let tally = vm.state::<Tally>();
        tally.collect_if_due(vm);
        tally.held.set(tally.held.get() + 1);
        HELD_BY_PROCESS.fetch_add(1, Ordering::Relaxed);
        Counted(holder, tally)
    }
}

impl<T> Deref for Counted<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> Drop for Counted<T> {
    fn drop(&mut self) {
        self.1.held.set(self.1.held.get() - 1);
        HELD_BY_PROCESS.fetch_sub(1, Ordering::Relaxed);
    }
}

/// Whether `error` says that the process is out of descriptors. If so, this collects the files
/// and sockets that are unreachable, and one more try may succeed.
pub fn reclaims_descriptors(vm: &mut Vm, error: &io::Error) -> bool {
    let is_exhausted = Errno::from_io_error(error) == Some(Errno::MFILE);
    if is_exhausted {
        vm.collect(Collection::Major);
    }
    is_exhausted
}

/// Makes a descriptor, with a second try if [`reclaims_descriptors`] calls for one.
pub fn with_descriptors<T>(vm: &mut Vm, mut open: impl FnMut() -> io::Result<T>) -> io::Result<T> {
    open().or_else(|error| if reclaims_descriptors(vm, &error) { open() } else { Err(error) })
}
