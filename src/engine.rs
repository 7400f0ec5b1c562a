//! Making an engine, and running code in it.

use std::io::Write;
use std::rc::Rc;

use kinx_frontend::Earlier;
use kinx_runtime::{Buffering, Interrupt, Interrupts, Origin, Source, Vm};

use crate::gate::Gate;
use crate::output::Guarded;
use crate::{
    CapturedOutput, Diagnostic, Error, FromArgs, FromValue, IntoArgs, IntoValue, Options, Profiler,
    Result, Stats, Value, callback, failure,
};

/// One Kinx engine: a heap, the library, global names and compiled code.
///
/// Making one is cheap, since nothing of the library exists until a script names it. After any
/// error it can be used again.
///
/// # Panics
/// An engine and its values can be used from a [registered](Engine::register) closure, but not
/// from its own [output writer](Engine::set_output), nor from the destructor of something that such
/// a closure owns.
pub struct Engine {
    pub(crate) gate: Rc<Gate>,
}

impl Default for Engine {
    fn default() -> Engine {
        Engine::new()
    }
}

impl Engine {
    /// An engine with the default options.
    pub fn new() -> Engine {
        Engine::with_options(&Options::new())
    }

    /// An engine with these options.
    pub fn with_options(options: &Options) -> Engine {
        Engine { gate: Gate::new(options) }
    }

    /// Runs `source`, and gives what it returns or else the value of its last expression.
    ///
    /// What it declares at its top level becomes global, so later code sees it. The last `;` may be
    /// left out.
    ///
    /// ```
    /// let engine = kinx::Engine::new();
    /// engine.eval::<()>("var base = 40;")?;
    /// assert_eq!(engine.eval::<i64>("base + 2")?, 42);
    /// # Ok::<(), kinx::Error>(())
    /// ```
    pub fn eval<T: FromValue>(&self, source: impl AsRef<[u8]>) -> Result<T> {
        self.eval_named("<input>", source)
    }

    /// Like [`eval`](Engine::eval), for the text of the file `name`. Errors and traces give that
    /// name, and `using` looks beside it.
    pub fn eval_named<T: FromValue>(&self, name: &str, source: impl AsRef<[u8]>) -> Result<T> {
        self.load(name, source.as_ref(), Some(&|name| self.gate.session.declared(name)))?.call(())
    }

    /// Compiles the text of the file `name` as a whole program, and gives a function that runs it.
    ///
    /// Unlike with [`eval`](Engine::eval), its variables are its own, it sees none of `eval`'s,
    /// and its result is only what it returns.
    ///
    /// ```
    /// let engine = kinx::Engine::new();
    /// let program = engine.compile("answer.kx", "var n = 6; return n * 7;")?;
    /// assert_eq!(program.call::<i64>(())?, 42);
    /// assert!(engine.eval::<i64>("n").is_err());
    /// # Ok::<(), kinx::Error>(())
    /// ```
    pub fn compile(&self, name: &str, source: impl AsRef<[u8]>) -> Result<Value> {
        self.load(name, source.as_ref(), None)
    }

    fn load(&self, name: &str, text: &[u8], session: Option<Earlier>) -> Result<Value> {
        let source = Source { name, text, origin: Origin::Script };
        let (gate, interpreter) = (&self.gate, &self.gate.tiers.interpreter);
        let compiled = gate.enter(|vm| {
            vm.with_stack(Vm::COMPILER_STACK, |vm| Ok(interpreter.compile(vm, source, session)))
        })?;
        let compiled = compiled.map_err(|errors| {
            Error::Compile(failure::diagnostics(
                &errors.diagnostics,
                &errors.sources,
                &gate.session,
            ))
        })?;
        for warning in failure::diagnostics(&compiled.warnings, &compiled.sources, &gate.session) {
            let handler = gate.on_warning.borrow().clone();
            match handler {
                Some(handler) => handler(&warning),
                None => {
                    gate.with_vm(|vm| vm.streams.write_error(format!("{warning}\n").as_bytes()))
                }
            }
        }
        Value::make(self, |vm| {
            let shared = gate.session.declare(vm, &compiled);
            let main = interpreter.instantiate(vm, compiled, source.origin, &shared);
            if gate.is_eager {
                interpreter.prepare_all(vm, main.function)?;
            }
            Ok(main.into())
        })
    }

    /// Calls the global function `name`. `args` is a tuple or a `Vec`.
    pub fn call<T: FromValue>(&self, name: &str, args: impl IntoArgs) -> Result<T> {
        self.global::<Value>(name)?.call(args)
    }

    /// The value of a global name, or null if there is none.
    pub fn global<T: FromValue>(&self, name: &str) -> Result<T> {
        Value::make(self, |vm| self.gate.session.get(vm, name))?.to()
    }

    /// The global names that [`eval`](Engine::eval) and the host have declared, sorted.
    pub fn declared_names(&self) -> Vec<String> {
        self.gate.session.names()
    }

    /// The global names of the library, such as `System`.
    pub fn library_names() -> impl Iterator<Item = &'static str> {
        kinx_stdlib::Stdlib::global_names()
    }

    /// Gives a global name a value. Code that is compiled afterwards can use the name, which
    /// is a variable to [`eval`](Engine::eval) and a constant to a whole program.
    ///
    /// A script finds its name and arguments in the global `$$`.
    pub fn set_global(&self, name: &str, value: impl IntoValue) -> Result<()> {
        let value = self.value(value)?;
        let raw = value.raw_in(self)?;
        self.gate.enter(|vm| {
            self.gate.session.set(vm, name, raw);
            Ok(())
        })
    }

    /// Makes a Rust closure a global function. See [`function`](Engine::function).
    pub fn register<A: FromArgs, R: IntoValue>(
        &self,
        name: &str,
        function: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<()> {
        self.set_global(name, self.function(name, function)?)
    }

    /// A script function that runs a Rust closure. `name` is for messages.
    ///
    /// The closure takes its arguments as a tuple or a `Vec`. One of the wrong type throws a
    /// `SystemException`, and an error that the closure returns is thrown. If it panics, the script
    /// stops and the panic goes on in the host. A fiber cannot yield across it.
    ///
    /// ```
    /// use kinx::{Engine, Error};
    ///
    /// let engine = Engine::new();
    /// engine.register("half", |_, (n,): (i64,)| match n % 2 {
    ///     0 => Ok(n / 2),
    ///     _ => Err(Error::throw("OddException", format!("{n} is odd"))),
    /// })?;
    /// let message: String = engine.eval("try { half(7); } catch (e) { return e.what(); }")?;
    /// assert_eq!(message, "7 is odd");
    /// # Ok::<(), kinx::Error>(())
    /// ```
    pub fn function<A: FromArgs, R: IntoValue>(
        &self,
        name: &str,
        function: impl Fn(&Engine, A) -> Result<R> + 'static,
    ) -> Result<Value> {
        callback::function(self, name, function)
    }

    /// Converts a Rust value to a script value.
    pub fn value(&self, value: impl IntoValue) -> Result<Value> {
        value.into_value(self)
    }

    /// A new, empty object.
    pub fn object(&self) -> Result<Value> {
        Value::make(self, |vm| Ok(vm.object().into()))
    }

    /// Sends what scripts print to `output` in place of standard output. Each print is
    /// written and flushed at once. Child processes and isolates keep the real stream.
    pub fn set_output(&self, output: impl Write + 'static) {
        let output = Box::new(Guarded(output));
        self.gate.with_vm(|vm| vm.streams.redirect_output(output, Buffering::None));
    }

    /// Like [`set_output`](Engine::set_output), for standard error.
    pub fn set_error_output(&self, output: impl Write + 'static) {
        self.gate.with_vm(|vm| vm.streams.redirect_error(Box::new(Guarded(output))));
    }

    /// Keeps what scripts print from now on.
    ///
    /// ```
    /// let engine = kinx::Engine::new();
    /// let output = engine.capture_output();
    /// engine.eval::<()>(r#"System.println("6 * 7 = ", 6 * 7);"#)?;
    /// assert_eq!(output.take_text(), "6 * 7 = 42\n");
    /// # Ok::<(), kinx::Error>(())
    /// ```
    pub fn capture_output(&self) -> CapturedOutput {
        let output = CapturedOutput::default();
        self.set_output(output.clone());
        output
    }

    /// Has `handler` take the warnings about code that the host compiles, which otherwise go to
    /// the error output.
    pub fn on_warning(&self, handler: impl Fn(&Diagnostic) + 'static) {
        self.gate.on_warning.replace(Some(Rc::new(handler)));
    }

    /// The means to stop this engine from any thread. From now on compiled loops check for that,
    /// which costs the tightest of them some speed.
    ///
    /// ```
    /// let engine = kinx::Engine::new();
    /// let handle = engine.interrupt_handle();
    /// std::thread::spawn(move || handle.interrupt());
    /// let outcome = engine.eval::<()>("while (true) {}");
    /// assert!(matches!(outcome, Err(kinx::Error::Interrupted)));
    /// ```
    pub fn interrupt_handle(&self) -> InterruptHandle {
        InterruptHandle(self.gate.with_vm(Vm::interrupts))
    }

    /// Waits for the isolates that scripts have started. Dropping an engine stops them instead.
    pub fn join_isolates(&self) -> Result<()> {
        self.gate.enter(kinx_stdlib::join_isolates)
    }

    /// What the JIT and the collector have done so far.
    pub fn stats(&self) -> Stats {
        Stats::new(self.gate.tiers.stats(), self.gate.with_vm(|vm| vm.heap.stats))
    }

    /// Starts sampling where scripts spend their time, which takes a thread. As after
    /// [`interrupt_handle`](Engine::interrupt_handle), compiled loops get checks from now on.
    pub fn start_profiler(&self) -> std::io::Result<Profiler> {
        Profiler::start(self)
    }

    /// Ends the engine as dropping it does, closing its files, but does not free its memory. For a
    /// process that is about to exit, that is faster.
    pub fn shut_down(self) {
        if let Some(vm) = Rc::into_inner(self.gate).and_then(|mut gate| gate.take_vm()) {
            vm.shut_down();
        }
    }
}

/// Stops an engine from any thread. It is also safe to use in a signal handler.
#[derive(Clone)]
pub struct InterruptHandle(Interrupts);

impl InterruptHandle {
    /// Ends the script that is running, or else the next one to run, with
    /// [`Error::Interrupted`]. No `catch` or `finally` block runs.
    pub fn interrupt(&self) {
        self.0.raise(Interrupt::Stop);
    }

    /// Withdraws an interrupt that has not stopped a script yet.
    pub fn cancel(&self) {
        self.0.clear();
    }
}
