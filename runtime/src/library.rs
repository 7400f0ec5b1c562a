//! How the runtime reaches the library, none of which exists until a script names it.

use rustc_hash::FxHashMap;

use crate::heap::Gc;
use crate::{Body, Callee, Global, Origin, Result, Source, Str, Symbol, Value, Vm};

/// The global names and Kinx sources that every program can see.
///
/// Lowered code relies on these globals: `Range.create(begin, end, excludesEnd)`,
/// `Regex.create(pattern)`, `__match(left, right)` for `=~`, `__enumerator(source)` for a `for-in`
/// over an object that has `enumerator`, and the five tables of special methods.
pub trait Library {
    fn has_global(&self, name: &[u8]) -> bool;

    /// Makes the value of a global, when it is first read.
    fn create_global(&self, vm: &mut Vm, name: &[u8]) -> Result<Value>;

    /// The text that `using a.b;` pastes, by the path `a/b`.
    fn using_source(&self, path: &str) -> Option<&'static str>;

    /// The text of a module for [`Vm::module`].
    fn module_source(&self, name: &str) -> Option<&'static str>;

    /// `template % value`: a new format object. It overloads `%` and `+` itself, and has a true
    /// `isFormatter` and a `toString`.
    fn format(&self, vm: &mut Vm, template: Str, value: Value) -> Result<Value>;
}

/// What has been made so far. All of it is pinned.
#[derive(Default)]
pub(crate) struct Loaded {
    globals: FxHashMap<Symbol, Gc<Global>>,
    modules: FxHashMap<&'static str, Value>,
    pub exception_classes: FxHashMap<Box<[u8]>, crate::control::ExceptionClass>,
}

impl Vm {
    pub fn library(&self) -> std::rc::Rc<dyn Library> {
        self.library.clone()
    }

    /// Whether programs can use `name` without declaring it.
    pub fn has_global(&self, name: &[u8]) -> bool {
        self.library.has_global(name)
            || self.find_symbol(name).is_some_and(|name| self.loaded.globals.contains_key(&name))
    }

    /// The cell of a global name. It holds [`Value::ABSENT`] until it is first read or written.
    pub fn global_cell(&mut self, name: Symbol) -> Gc<Global> {
        if let Some(&cell) = self.loaded.globals.get(&name) {
            return cell;
        }
        let cell = self.new_global(Value::ABSENT);
        self.heap.pin(cell.into());
        self.loaded.globals.insert(name, cell);
        cell
    }

    /// The value of a global name.
    pub fn global(&mut self, name: &str) -> Result<Value> {
        let name = self.symbol(name);
        self.read_global(name)
    }

    pub fn read_global(&mut self, name: Symbol) -> Result<Value> {
        let cell = self.global_cell(name);
        if cell.get() == Value::ABSENT {
            let text = self.text_of(name);
            let value = match self.library.has_global(&text) {
                true => self.library().create_global(self, &text)?,
                false => Value::NULL,
            };
            if cell.get() == Value::ABSENT {
                cell.set(self, value);
            }
        }
        Ok(cell.get())
    }

    /// Gives a global name a value, and makes it visible to programs compiled from now on.
    pub fn set_global(&mut self, name: &str, value: Value) {
        let name = self.symbol(name);
        self.global_cell(name).set(self, value);
    }

    /// What a Kinx module of the library returns. It runs the first time it is asked for.
    pub fn module(&mut self, name: &'static str) -> Result<Value> {
        if let Some(&exports) = self.loaded.modules.get(name) {
            return Ok(exports);
        }
        let text = self.library.module_source(name).expect("the library names its own modules");
        let main = self.load(Source { name, text: text.as_bytes(), origin: Origin::Library })?;
        let exports = self.call(main, &[])?;
        self.heap.pin(exports);
        Ok(*self.loaded.modules.entry(name).or_insert(exports))
    }

    /// One property of what [`Vm::module`] gives.
    pub fn export(&mut self, module: &'static str, name: &str) -> Result<Value> {
        let (exports, name) = (self.module(module)?, self.symbol(name));
        self.get_property(exports, name)
    }

    /// Compiles a program to a function.
    pub fn load(&mut self, source: Source<'_>) -> Result<Value> {
        let tiers = self.tiers.clone();
        self.with_stack(Vm::COMPILER_STACK, |vm| tiers.load(vm, source)).map(Value::from)
    }

    /// `callee`, or what it stands for if it is a library function that loads on demand.
    #[inline]
    pub fn force(&mut self, callee: Callee) -> Result<Callee> {
        let Body::Lazy { module, export, target } = &callee.function.body else {
            return Ok(callee);
        };
        if target.get().is_none() {
            target.set(self.export(module, export)?.as_closure());
            self.heap.remember(callee.function);
        }
        let target = target.get().ok_or_else(|| self.throw_method_missing(Value::NULL, None))?;
        self.force(Callee::of(target, callee.takes_receiver))
    }
}
