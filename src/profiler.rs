//! A sampling profiler for both tiers.
//!
//! A thread raises an interrupt at each tick, and the engine records its stack at the next point
//! where it looks. A sample weighs the time since the last one, so a late one loses nothing. What
//! the collector and the compiler took of that time is known exactly, and is split off.

use std::cell::RefCell;
use std::collections::HashMap;
use std::rc::Rc;
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};
use std::{io, thread};

use kinx_interp::Script;
use kinx_runtime::{Function, Gc, Handle, Interrupt, Vm};

use crate::tiers::Tiers;
use crate::{Engine, Frame};

const TICK: Duration = Duration::from_millis(1);
/// Of a deeper stack, a sample keeps this many innermost frames.
const MAX_FRAMES: usize = 200;
/// The script runs at least this many times as long as it took to sample it.
const RUN_PER_SAMPLE: u32 = 10;

/// What an engine was busy with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Activity {
    /// Running the script or the library, or waiting for something on its behalf.
    Running,
    /// Collecting garbage.
    Collecting,
    /// Compiling on the script's thread.
    Compiling,
}

/// The time that an engine spent in one state.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sample {
    /// The calls in progress, innermost first. The library's time counts as its caller's. It is
    /// empty for the time after the last tick that the engine saw.
    pub frames: Vec<Frame>,
    /// What it was doing there.
    pub activity: Activity,
    /// By the wall clock.
    pub time: Duration,
}

/// Samples an engine until it is stopped or dropped. See [`Engine::start_profiler`].
pub struct Profiler {
    recording: Rc<RefCell<Recording>>,
    /// The ticking thread ends when this is dropped.
    _ticker: Sender<()>,
}

struct Recording {
    /// The frames seen so far. The handle keeps a function's address from being used again.
    frames: Vec<(Frame, Handle)>,
    /// The index in `frames` by function address and source position.
    indices: HashMap<(usize, u32), usize>,
    times: HashMap<(Vec<usize>, Activity), Duration>,
    last: Instant,
    due: Instant,
    /// The collector's and the compiler's totals at `last`.
    overheads: [Duration; 2],
}

fn overheads(vm: &Vm, tiers: &Tiers) -> [Duration; 2] {
    [vm.heap.stats.time, tiers.stats().time]
}

impl Recording {
    fn index_of(&mut self, vm: &mut Vm, function: Gc<Function>, position: u32) -> usize {
        *self.indices.entry((function.address(), position)).or_insert_with(|| {
            self.frames
                .push((Frame::new(vm.tiers.describe(function, position)), vm.hold(function)));
            self.frames.len() - 1
        })
    }

    fn sample(&mut self, vm: &mut Vm, tiers: &Tiers) {
        let now = Instant::now();
        if now < self.due {
            return;
        }
        let mut found = Vec::new();
        vm.walk_frames(&mut |function, position| {
            if found.len() < MAX_FRAMES && Script::of(&function).is_some_and(|s| !s.is_library()) {
                found.push((function, position));
            }
        });
        if found.is_empty() {
            return;
        }
        let stack: Vec<_> = found.iter().map(|at| self.index_of(vm, at.0, at.1)).collect();
        let totals = overheads(vm, tiers);
        let [collecting, compiling] = [0, 1].map(|index| totals[index] - self.overheads[index]);
        let running = (now - self.last).saturating_sub(collecting + compiling);
        let parts = [
            (Activity::Running, running),
            (Activity::Collecting, collecting),
            (Activity::Compiling, compiling),
        ];
        for (activity, time) in parts.into_iter().filter(|part| !part.1.is_zero()) {
            *self.times.entry((stack.clone(), activity)).or_default() += time;
        }
        (self.last, self.overheads) = (Instant::now(), totals);
        self.due = self.last + (self.last - now) * RUN_PER_SAMPLE;
    }
}

impl Profiler {
    pub(crate) fn start(engine: &Engine) -> io::Result<Profiler> {
        let tiers = engine.gate.tiers.clone();
        engine.gate.with_vm(|vm| {
            let (interrupts, (ticker, stopped)) = (vm.interrupts(), mpsc::channel());
            thread::Builder::new().name("kinx profiler".into()).spawn(move || {
                while stopped.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                    interrupts.raise(Interrupt::Sample);
                }
            })?;
            let recording = Rc::new(RefCell::new(Recording {
                frames: Vec::new(),
                indices: HashMap::new(),
                times: HashMap::new(),
                last: Instant::now(),
                due: Instant::now(),
                overheads: overheads(vm, &tiers),
            }));
            let while_wanted = Rc::downgrade(&recording);
            vm.on_interrupt(Interrupt::Sample, move |vm| {
                while_wanted.upgrade().inspect(|it| it.borrow_mut().sample(vm, &tiers));
                Ok(())
            });
            Ok(Profiler { recording, _ticker: ticker })
        })
    }

    /// Stops sampling, and gives where the time went. Samples may repeat a state.
    pub fn stop(self) -> Vec<Sample> {
        let recording = self.recording.borrow();
        let rest = ((Vec::new(), Activity::Running), recording.last.elapsed());
        let sample = |((stack, activity), &time): (&(Vec<usize>, Activity), _)| {
            let frames = stack.iter().map(|&index| recording.frames[index].0.clone()).collect();
            Sample { frames, activity: *activity, time }
        };
        recording.times.iter().chain([(&rest.0, &rest.1)]).map(sample).collect()
    }
}
