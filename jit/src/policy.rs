//! When code is compiled, entered, given up and compiled again.
//!
//! A function or loop that has counted down is compiled, in the background unless the options say
//! otherwise, and the interpreter goes on meanwhile. Code that keeps exiting stays in use until its
//! successor is ready. Each successor has wider feedback, must fail more often to be replaced, and
//! in the end trusts nothing, so no program can keep the compiler busy.
//!
//! Under [`Mode::Always`] a function starts in *blind* code, which is made without feedback and so is
//! general. If it turns out to be hot, it goes to the interpreter and is from then on like any other.

use std::cell::{Cell, OnceCell, RefCell};
use std::rc::{Rc, Weak};
use std::time::{Duration, Instant};

use kinx_interp::{Compiler, Dumps, Interpreter, LoopEntry, Script};
use kinx_ir::{BlockId, ExitReason};
use kinx_runtime::{Convention, Entry, Function, Gc, Result, Trail, Validity, Value, Vm};
use rustc_hash::FxHashMap;

use crate::build::{Request, Trust, build};
use crate::codegen::{Backend, Target};
use crate::compiled::{CodeMap, Compiled, Layout};
use crate::exit::Exit;
use crate::worker::{Job, Outcome, Worker};
use crate::{Mode, Options, Stats, explain, helpers, worker};

/// How soon to look again while the background thread is at work.
const WAITING_COUNTDOWN: i32 = 64;
/// The background thread has one graph to work on and one waiting. Anything else asks again if it
/// is still hot, so the hottest goes first, with fresh feedback, and what has cooled never does.
const MAX_PENDING: u32 = 2;
/// So many compilations of one thing may guess beyond the feedback.
const BOLD_COMPILATIONS: u32 = 3;
/// From this compilation of one thing on, code that never ran is compiled too.
const PARTIAL_TRUST_FROM: u32 = 7;
/// From this one on, nothing is speculated.
const NO_TRUST_FROM: u32 = 24;
/// Blind code runs for this many times the threshold, in calls and loop rounds.
const BLIND_THRESHOLDS: i64 = 20;
/// Compile time grows faster than size, so anything with more operations stays interpreted.
const MAX_OPERATIONS: usize = 12_000;
/// Code is never freed, so this much is all that an engine gets.
const MAX_CODE_BYTES: u64 = 64 << 20;
const PAGE: u64 = 4096;

/// A function, or one of its loops.
type Subject = (Gc<Function>, Option<BlockId>);

#[derive(Default)]
struct History {
    compilations: u32,
    /// Counts how often it has been due with nothing to show for it.
    reports: u32,
    is_pending: bool,
    current: Option<Rc<Compiled>>,
}

impl History {
    fn valid_code(&self) -> Option<&Rc<Compiled>> {
        self.current.as_ref().filter(|compiled| compiled.validity.holds())
    }

    /// Whether its code has exited often enough to be worth replacing.
    fn is_worn(&self) -> bool {
        self.valid_code()
            .is_some_and(|compiled| compiled.failures.get() >= 2 << self.compilations.min(10))
    }
}

pub struct Jit {
    this: Weak<Jit>,
    options: Options,
    dumps: Dumps,
    histories: RefCell<FxHashMap<Subject, History>>,
    /// What each function has left of its time in blind code, which counts it down in place.
    blind_runs: RefCell<FxHashMap<Gc<Function>, Box<Cell<i64>>>>,
    code: RefCell<CodeMap>,
    stats: RefCell<Stats>,
    backend: RefCell<Option<Backend>>,
    /// `None` if no thread could be started.
    worker: OnceCell<Option<Worker>>,
    pending: Cell<u32>,
    memory_used: Cell<u64>,
    has_given_up: Cell<bool>,
    born: Instant,
}

impl Jit {
    pub fn new(mut options: Options, dumps: Dumps) -> Rc<Jit> {
        // Whoever is watching wants to see even a short script compiled.
        if options.trace || !dumps.stages.is_empty() {
            options.grace = Duration::ZERO;
        }
        options.is_synchronous |= options.mode == Mode::Always;
        Rc::new_cyclic(|this| Jit {
            this: this.clone(),
            options,
            dumps,
            histories: RefCell::default(),
            blind_runs: RefCell::default(),
            code: RefCell::default(),
            stats: RefCell::default(),
            backend: RefCell::default(),
            worker: OnceCell::new(),
            pending: Cell::new(0),
            memory_used: Cell::new(0),
            has_given_up: Cell::new(false),
            born: Instant::now(),
        })
    }

    pub fn stats(&self) -> Stats {
        self.stats.borrow().clone()
    }

    /// Visits the frames from `trail`, which is compiled code's, to the start of its activation.
    ///
    /// # Safety
    /// The frames must be on a stack now.
    pub unsafe fn walk(&self, trail: Trail, visit: &mut dyn FnMut(Gc<Function>, u32)) {
        // SAFETY: passed on from the caller.
        unsafe { self.code.borrow().walk(trail, visit) }
    }

    fn history<R>(&self, subject: Subject, look: impl FnOnce(&mut History) -> R) -> R {
        look(self.histories.borrow_mut().entry(subject).or_default())
    }

    fn threshold(&self) -> i32 {
        self.options.threshold.min(i32::MAX as u32) as i32
    }

    /// Whether `function` is compiled before it runs, not once it is hot.
    fn is_eager(&self, function: Gc<Function>) -> bool {
        function.convention == Convention::Native || self.is_blind(function)
    }

    fn is_blind(&self, function: Gc<Function>) -> bool {
        self.options.mode == Mode::Always
            && function.convention != Convention::Native
            && self.blind_runs.borrow().get(&function).is_none_or(|left| left.get() > 0)
    }

    /// The address of the counter for a pinned function's code, if that must be blind.
    fn blind_counter(&self, function: Gc<Function>) -> Option<usize> {
        self.is_blind(function).then(|| {
            let full =
                || Box::new(Cell::new(i64::from(self.threshold().max(1)) * BLIND_THRESHOLDS));
            self.blind_runs.borrow_mut().entry(function).or_insert_with(full).as_ptr().addr()
        })
    }

    /// Whether what is hot must ask again later.
    fn is_busy(&self) -> bool {
        let is_early = || self.worker.get().is_none() && self.born.elapsed() < self.options.grace;
        !self.options.is_synchronous && (self.pending.get() >= MAX_PENDING || is_early())
    }

    fn may_compile(&self, function: Gc<Function>) -> bool {
        let is_chosen = self.is_eager(function) || self.options.mode != Mode::Native;
        let has_room =
            self.memory_used.get() < MAX_CODE_BYTES && self.code.borrow().len() < CodeMap::CAPACITY;
        is_chosen && has_room && !self.options.skips(&function) && !self.has_given_up.get()
    }

    fn explain(&self, vm: &mut Vm, request: Request, text: impl FnOnce() -> String) {
        if self.options.trace
            && (self.dumps.filters.is_empty() || self.dumps.covers(&request.function.name(), false))
        {
            self.dumps.write(vm, &format!("[jit] {}\n", text()));
        }
    }

    /// Compiles `subject` unless that is under way, or it has code that is good enough. For a
    /// loop, `registers` are those of a frame that is at its header.
    fn request(&self, vm: &mut Vm, subject: Subject, registers: Option<*const Value>) {
        let (function, header) = subject;
        let is_needed = self.history(subject, |history| {
            !history.is_pending && (history.valid_code().is_none() || history.is_worn())
        });
        let must_wait = self.is_busy() && !self.is_eager(function);
        if !is_needed || must_wait || !self.may_compile(function) {
            return;
        }
        let compilations = self.history(subject, |history| {
            history.is_pending = true;
            history.compilations += 1;
            history.current.iter().for_each(|compiled| compiled.blame_sites());
            history.compilations
        });
        let blind_counter = self.blind_counter(function);
        let trust = match compilations {
            NO_TRUST_FROM.. => Trust::None,
            PARTIAL_TRUST_FROM.. => Trust::Partial,
            _ if blind_counter.is_some() => Trust::Partial,
            _ => Trust::Full,
        };
        let request = Request {
            function,
            header,
            trust,
            is_bold: compilations <= BOLD_COMPILATIONS,
            sample: registers,
            blind_counter,
        };
        let code =
            Script::of(&function).and_then(Script::code).expect("the function has been prepared");
        if code.size_of(header) > MAX_OPERATIONS {
            return self.explain(vm, request, || {
                format!("did not compile {}: it is too big", explain::subject(request))
            });
        }
        let start = Instant::now();
        // With no stack to build on, the subject stays pending, and so interpreted.
        let compile = |vm: &mut Vm| {
            self.compile(vm, request);
            Ok(())
        };
        if let Err(throw) = vm.with_stack(worker::STACK_SIZE / 2, compile) {
            let _ = vm.catch(throw);
        }
        self.stats.borrow_mut().time += start.elapsed();
    }

    fn compile(&self, vm: &mut Vm, request: Request) {
        let function = request.function;
        let is_shown = self.dumps.covers(&function.name(), explain::is_library(request));
        if let Some((script, code)) = Script::of(&function)
            .filter(|_| is_shown)
            .and_then(|script| Some((script, script.code()?)))
        {
            self.dumps
                .show(vm, "feedback", &function.name(), || code.feedback_text(script.program()));
        }
        if let Some(seed) = self.options.forced_exits.filter(|_| self.code.borrow().len() == 0) {
            vm.state::<helpers::Dice>().0.set(seed);
        }
        let validity = Rc::new(Validity::default());
        let built = build(vm, &self.options, request, &validity);
        self.explain(vm, request, || format!("compiling {}", explain::subject(request)));
        built.remarks.iter().for_each(|remark| self.explain(vm, request, || format!("  {remark}")));
        self.stats.borrow_mut().inlined_calls += built.inlined_calls;

        let compiled = Rc::new(Compiled {
            jit: self.this.clone(),
            request,
            validity,
            is_shallow: request.header.is_none()
                && !built.may_suspend
                && Script::of(&function).is_some_and(Script::is_resumable_form),
            places: built.places,
            layouts: built.layouts,
            machine: OnceCell::new(),
            failures: Cell::new(0),
            failed_places: RefCell::default(),
        });
        let target = Target::new(vm, &compiled, self.code.borrow().len());
        self.code.borrow_mut().add(compiled);
        let stages = if is_shown { self.dumps.stages.clone() } else { Vec::new() };
        let names =
            if stages.is_empty() { Vec::new() } else { explain::constant_names(&built.graph) };
        let job = Job {
            name: explain::subject(request),
            graph: built.graph,
            target,
            disabled_passes: self.options.disabled_passes.clone(),
            stages,
            names,
        };

        // A dump should not depend on whether the script outlasts the thread.
        let is_synchronous =
            self.options.is_synchronous || self.is_eager(function) || !job.stages.is_empty();
        let worker = if is_synchronous {
            None
        } else {
            self.worker.get_or_init(|| Worker::start().ok()).as_ref()
        };
        match worker {
            Some(worker) => {
                self.pending.set(self.pending.get() + u32::from(worker.jobs.send(job).is_ok()))
            }
            None => {
                let outcome = job.run(&mut self.backend.borrow_mut());
                self.install(vm, outcome);
            }
        }
    }

    /// Installs whatever the background thread has finished.
    fn collect_finished(&self, vm: &mut Vm) {
        while self.pending.get() > 0
            && let Some(outcome) =
                self.worker.get().and_then(|worker| worker.as_ref()?.outcomes.try_recv().ok())
        {
            self.pending.set(self.pending.get() - 1);
            self.stats.borrow_mut().background_time += outcome.time;
            self.install(vm, outcome);
        }
    }

    fn install(&self, vm: &mut Vm, outcome: Outcome) {
        let machine = match outcome.machine {
            Ok(machine) => machine,
            Err(reason) => {
                if !self.has_given_up.replace(true) {
                    vm.streams.write_error(
                        format!(
                            "Warning: cannot run compiled code ({reason}); interpreting instead\n"
                        )
                        .as_bytes(),
                    );
                }
                return;
            }
        };
        let (start, size) = (machine.start, machine.size as u64);
        let compiled = self.code.borrow_mut().finish(outcome.number, machine);
        let Request { function, header, .. } = compiled.request;
        let name = || explain::subject(compiled.request);
        outcome
            .dumps
            .into_iter()
            .for_each(|(stage, text)| self.dumps.show(vm, stage, &name(), || text));
        if let Some(machine) = compiled.machine.get().filter(|_| self.options.perf_map) {
            explain::list_for_perf(machine, &name());
        }
        self.explain(vm, compiled.request, || {
            format!("compiled {}: {size} bytes in {:.1?}", name(), outcome.time)
        });
        self.memory_used.set(self.memory_used.get() + size.next_multiple_of(PAGE));

        let replaced = self.history((function, header), |history| {
            (history.is_pending, history.reports) = (false, 0);
            history.current.replace(compiled.clone())
        });
        replaced.iter().for_each(|old| old.validity.invalidate());
        let stats = &mut *self.stats.borrow_mut();
        *if header.is_some() { &mut stats.loops } else { &mut stats.functions } += 1;
        stats.recompiled += u64::from(replaced.is_some());
        stats.code_bytes += size;
        if header.is_none() {
            // SAFETY: code for a whole function follows the convention of entries.
            compiled
                .validity
                .install(function, unsafe { std::mem::transmute::<usize, Entry>(start) });
            function.shallow_code.set(if compiled.is_shallow { start } else { 0 });
            // Should the code be invalidated, the interpreter first gathers a little new feedback.
            Script::of(&function)
                .into_iter()
                .for_each(|script| script.count_down(function, self.retry_countdown(function)));
        }
    }

    fn retry_countdown(&self, function: Gc<Function>) -> i32 {
        if self.is_eager(function) { 0 } else { self.threshold().min(WAITING_COUNTDOWN) }
    }

    pub(crate) fn note_exit(&self, vm: &mut Vm, compiled: &Compiled, exit: Exit, layout: &Layout) {
        *self.stats.borrow_mut().exits.entry(exit.reason.name()).or_default() += 1;
        match exit.reason {
            // The loops around this one are as hot as it is.
            ExitReason::LoopEnd => {
                let code = Script::of(&layout.frames[0].function).and_then(Script::code);
                code.zip(compiled.request.header)
                    .into_iter()
                    .for_each(|(code, header)| code.hasten_loops_around(header, 2));
                return;
            }
            ExitReason::Interrupt | ExitReason::Forced => return,
            ExitReason::Hot if !compiled.validity.holds() => return,
            ExitReason::Hot => {
                let function = compiled.request.function;
                compiled.validity.invalidate();
                Script::of(&function)
                    .into_iter()
                    .for_each(|script| script.count_down(function, self.threshold().max(1)));
            }
            ExitReason::Invalidated => {}
            _ => compiled.note_failure(exit.place),
        }
        if compiled.failures.get() <= 4 {
            let place = compiled.places[exit.place as usize];
            self.explain(vm, compiled.request, || {
                format!(
                    "left {} at {place}: {}",
                    explain::subject(compiled.request),
                    explain::cause(exit.reason, place)
                )
            });
        }
    }

    /// Once the interpreter has finished the call and learned from it, replaces code that is worn.
    pub(crate) fn after_exit(
        &self,
        vm: &mut Vm,
        compiled: &Compiled,
        result: Result<Value>,
    ) -> Result<Value> {
        if compiled.failures.get() == 0 {
            return result;
        }
        // Compiling may run library code, so an exception waits aside meanwhile.
        let outcome = result.map_err(|throw| vm.catch(throw));
        if !matches!(outcome, Err(Err(_))) && compiled.validity.holds() {
            self.collect_finished(vm);
            self.request(vm, (compiled.request.function, None), None);
        }
        outcome.map_err(|caught| {
            caught.map_or_else(|halt| halt, |exception| vm.throw_value(exception))
        })
    }
}

impl Compiler for Jit {
    fn function_is_due(&self, vm: &mut Vm, function: Gc<Function>) -> i32 {
        self.collect_finished(vm);
        let is_first_call = Script::of(&function).is_some_and(|script| script.calls(function) == 0);
        if !self.may_compile(function) {
            return Interpreter::IDLE_COUNTDOWN;
        }
        if is_first_call && !self.is_eager(function) {
            return self.threshold().max(1);
        }
        vm.heap.pin(function.into());
        self.request(vm, (function, None), None);
        self.history((function, None), |history| {
            history.reports += 1;
            match history.is_pending {
                true => WAITING_COUNTDOWN << (history.reports / 256).min(6),
                false => self.retry_countdown(function),
            }
        })
    }

    fn first_loop_countdown(&self) -> i32 {
        self.threshold()
    }

    fn loop_is_due(
        &self,
        vm: &mut Vm,
        function: Gc<Function>,
        header: BlockId,
        registers: *const Value,
    ) -> (Option<LoopEntry>, i32) {
        self.collect_finished(vm);
        let (subject, script) =
            ((function, Some(header)), Script::of(&function).expect("it has a loop"));
        if !self.may_compile(function) && !self.histories.borrow().contains_key(&subject) {
            return (None, Interpreter::IDLE_COUNTDOWN);
        }
        vm.heap.pin(function.into());
        let reports = self.history(subject, |history| {
            history.reports += 1;
            history.reports
        });
        // A function that is called again and again gains more from being compiled whole. Its loop
        // is compiled too only if one call goes on and on.
        let is_called_often = script.calls(function) > 2 && !self.is_eager(function);
        if is_called_often {
            self.request(vm, (function, None), None);
        }
        let is_whole_pending = self.history((function, None), |history| history.is_pending);
        let is_whole_due = is_whole_pending || self.is_busy();
        if !is_called_often || (!is_whole_due && reports > 4) || self.options.is_synchronous {
            self.request(vm, subject, Some(registers));
        } else if is_whole_due {
            self.history(subject, |history| history.reports = 0);
        }
        let Some(start) =
            self.history(subject, |history| Some(history.valid_code()?.machine.get()?.start))
        else {
            return (None, self.threshold().min(WAITING_COUNTDOWN * 4));
        };
        self.stats.borrow_mut().loop_entries += 1;
        // SAFETY: code for a loop takes the frame's registers.
        (Some(unsafe { std::mem::transmute::<usize, LoopEntry>(start) }), 0)
    }
}

impl Compiled {
    fn note_failure(&self, place: u32) {
        self.failures.set(self.failures.get().saturating_add(1));
        let mut places = self.failed_places.borrow_mut();
        if !places.contains(&place) {
            places.push(place);
        }
    }

    /// Counts this compilation against each operation that it failed at.
    fn blame_sites(&self) {
        let mut sites: Vec<_> = self
            .failed_places
            .take()
            .into_iter()
            .filter_map(|place| self.places[place as usize].site)
            .collect();
        sites.sort_by_key(|&site| std::ptr::from_ref(site));
        sites.dedup_by_key(|site| std::ptr::from_ref(*site));
        sites.into_iter().for_each(|site| site.failures.set(site.failures.get().saturating_add(1)));
    }
}
