//! A loaded program, and the run-time things that its functions refer to.
//!
//! Each is made when a function that needs it is linked, and the unit keeps it alive. The unit
//! itself is garbage once none of its functions is reachable, so `eval` leaves nothing behind.

use std::cell::{Cell, RefCell};
use std::rc::Rc;

use kinx_frontend::{Compiled, SourceMap};
use kinx_ir::tree::{FunctionId, Name, Program, VarId};
use kinx_ir::{GlobalKey, Key, LowerOptions, Plan};
use kinx_runtime::{Function, Gc, Global, Host, Hosted, Origin, Symbol, Tracer, Value, Vm};
use rustc_hash::FxHashMap;

use crate::{Interpreter, Script};

pub struct Unit {
    pub interpreter: Rc<Interpreter>,
    pub program: Program,
    pub sources: SourceMap,
    pub plan: Plan,
    pub origin: Origin,
    /// Added to a constructor's index to give its class an id that no other unit has.
    first_class_id: i64,
    functions: RefCell<FxHashMap<FunctionId, Gc<Function>>>,
    globals: RefCell<FxHashMap<GlobalKey, Gc<Global>>>,
    symbols: RefCell<FxHashMap<Key, Symbol>>,
    strings: RefCell<FxHashMap<Name, Value>>,
    /// All of the above that are cells, and boxed numbers.
    kept: RefCell<Vec<Value>>,
}

impl Host for Unit {
    fn trace(&self, tracer: &mut Tracer<'_>) {
        tracer.visit_all(&self.kept.borrow());
    }

    fn external_size(&self) -> usize {
        2048 + self.sources.text().len() + self.program.exprs.len() * 64
    }
}

#[derive(Default)]
struct ClassIds(Cell<i64>);

impl Unit {
    pub fn new(
        vm: &mut Vm,
        interpreter: Rc<Interpreter>,
        compiled: Compiled,
        origin: Origin,
        options: LowerOptions,
    ) -> Hosted<Unit> {
        let Compiled { program, sources, .. } = compiled;
        let ids = vm.state::<ClassIds>();
        let first_class_id = ids.0.replace(ids.0.get() + program.functions.len() as i64);
        vm.host(Unit {
            interpreter,
            plan: Plan::new(&program, options),
            program,
            sources,
            origin,
            first_class_id,
            functions: RefCell::default(),
            globals: RefCell::default(),
            symbols: RefCell::default(),
            strings: RefCell::default(),
            kept: RefCell::default(),
        })
    }

    pub fn class_id(&self, constructor: FunctionId) -> i64 {
        self.first_class_id + i64::from(constructor.as_u32())
    }

    /// Keeps `value` alive as long as the unit.
    pub fn keep<T: Copy + Into<Value>>(unit: Hosted<Unit>, vm: &mut Vm, value: T) -> T {
        if value.into().as_cell().is_some() {
            unit.kept.borrow_mut().push(value.into());
            unit.remember(vm);
        }
        value
    }

    pub fn function(unit: Hosted<Unit>, vm: &mut Vm, id: FunctionId) -> Gc<Function> {
        remembered(&unit.functions, id, || {
            let function = Script::function(vm, unit, id);
            Unit::keep(unit, vm, function)
        })
    }

    pub fn global(unit: Hosted<Unit>, vm: &mut Vm, key: GlobalKey) -> Gc<Global> {
        if let GlobalKey::Library(name) = key {
            let name = unit.symbol(vm, name);
            return vm.global_cell(name);
        }
        remembered(&unit.globals, key, || {
            let global = vm.new_global(Value::NULL);
            Unit::keep(unit, vm, global)
        })
    }

    /// Has a top-level variable live in `cell`. Call it before any function is linked.
    pub fn share(unit: Hosted<Unit>, vm: &mut Vm, variable: VarId, cell: Gc<Global>) {
        let cell = Unit::keep(unit, vm, cell);
        unit.globals.borrow_mut().insert(GlobalKey::Variable(variable), cell);
    }

    pub fn symbol(&self, vm: &mut Vm, key: Key) -> Symbol {
        let shown = match key {
            Key::Name(name) => return vm.symbol(&self.program.names[name]),
            Key::Fixed(name) => return vm.symbol(name),
            Key::Variable(variable) => Key::Name(self.program.variables[variable].name),
            Key::Super(_, name) => Key::Name(name),
            Key::Outer(_) | Key::Mark(_) => Key::Fixed(""),
        };
        remembered(&self.symbols, key, || {
            let shown = self.symbol(vm, shown);
            vm.hidden_symbol(shown)
        })
    }

    pub fn string(unit: Hosted<Unit>, vm: &mut Vm, name: Name) -> Value {
        remembered(&unit.strings, name, || {
            // Source text is far below the size at which making a string can fail.
            let text = vm.string(&unit.program.names[name]).map_or(Value::NULL, Value::from);
            Unit::keep(unit, vm, text)
        })
    }
}

/// What `map` has for `key`, made now if need be. `make` may collect, so no borrow spans it.
fn remembered<K: std::hash::Hash + Eq, V: Copy>(
    map: &RefCell<FxHashMap<K, V>>,
    key: K,
    make: impl FnOnce() -> V,
) -> V {
    let known = map.borrow().get(&key).copied();
    known.unwrap_or_else(|| {
        let value = make();
        map.borrow_mut().insert(key, value);
        value
    })
}
