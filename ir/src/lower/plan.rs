//! Where each variable of a program lives, decided once before any function is lowered.

use cranelift_entity::SecondaryMap;

use crate::tree::{Constructor, Function, FunctionId, FunctionKind, Program, VarId};

/// A function keeps no more variables than this in registers, which bounds the cost of building
/// SSA and of liveness to a multiple of its length.
const MAX_LOCALS: usize = 200;
/// With more parameters than this, a function takes its arguments as one array.
const MAX_PARAMS: usize = 60;

#[derive(Clone, Copy, Debug)]
pub struct LowerOptions {
    /// The program's `$$` is the arguments that it is called with.
    pub has_own_arguments: bool,
    /// Classes may keep their methods in shapes, which last as long as the engine.
    pub uses_shapes: bool,
    /// This nested call of a native function throws.
    pub native_depth_limit: u32,
}

impl Default for LowerOptions {
    fn default() -> Self {
        LowerOptions { has_own_arguments: false, uses_shapes: true, native_depth_limit: 1024 }
    }
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Storage {
    /// An SSA variable of its function.
    Local(usize),
    /// A slot of its function's environment.
    Env(u32),
    #[default]
    Global,
    /// A hidden property of the instance, and this local until there is an instance.
    Field(usize),
    /// Nowhere: it is always this function.
    Function(FunctionId),
    /// Nowhere: it follows from the environment of its class body.
    This,
    /// Nowhere: only its methods are called, and those are saved one by one.
    Super,
}

/// The environment that a function makes for the functions inside it.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum OwnEnv {
    #[default]
    None,
    Slots(u32),
    /// The instance that its class body runs on.
    Instance,
}

#[derive(Clone, Copy, Default)]
pub struct FunctionPlan {
    pub env: OwnEnv,
    /// Some function around it has an environment.
    pub has_outer_env: bool,
    pub locals: usize,
    /// For a constructor: the slots that it adds to an instance, mixins included.
    own_slots: u32,
    /// The most that the classes derived from it add.
    derived_slots: u32,
}

/// How a function is called.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Signature {
    /// Those below included.
    pub params: u32,
    /// The last parameter is an array of the arguments left over.
    pub has_rest: bool,
    /// The first parameter is the depth of native calls.
    pub has_depth: bool,
}

/// The decisions that the functions of one program share.
pub struct Plan {
    pub(super) options: LowerOptions,
    pub(super) storage: SecondaryMap<VarId, Storage>,
    pub(super) functions: SecondaryMap<FunctionId, FunctionPlan>,
}

pub(super) fn constructor(function: &Function) -> Option<&Constructor> {
    if let FunctionKind::Constructor(constructor) = &function.kind {
        Some(constructor)
    } else {
        None
    }
}

impl Plan {
    pub fn new(program: &Program, options: LowerOptions) -> Plan {
        let storage = SecondaryMap::with_capacity(program.variables.len());
        let mut plan = Plan { options, storage, functions: SecondaryMap::new() };
        program.functions.keys().for_each(|function| plan.place_variables(program, function));
        plan.size_instances(program);
        plan
    }

    fn place_variables(&mut self, program: &Program, id: FunctionId) {
        let function = &program.functions[id];
        let class = constructor(function).filter(|class| {
            self.options.uses_shapes
                && !class.captures_early
                && function.variables.len() <= MAX_LOCALS
                && [Some(class.this), class.super_]
                    .into_iter()
                    .flatten()
                    .all(|var| program.variables[var].assignments == 0)
        });
        let outer = function.parent.map(|parent| self.functions[parent]).unwrap_or_default();
        let has_outer_env = outer.has_outer_env || outer.env != OwnEnv::None;
        let (mut locals, mut slots, mut fields) = (0, 1, u32::from(has_outer_env));
        let mut next_local = || {
            locals += 1;
            locals - 1
        };
        for (count, &var) in function.variables.iter().enumerate() {
            let variable = &program.variables[var];
            self.storage[var] = match (variable.function, class) {
                (Some(function), _) => Storage::Function(function),
                (_, Some(class)) if var == class.this => Storage::This,
                (_, Some(class)) if Some(var) == class.super_ && !class.super_escapes => {
                    Storage::Super
                }
                (_, Some(_)) if variable.captured => {
                    fields += 1;
                    Storage::Field(next_local())
                }
                _ if !variable.captured && (count < MAX_LOCALS || class.is_some()) => {
                    Storage::Local(next_local())
                }
                _ if function.runs_once => Storage::Global,
                _ => {
                    slots += 1;
                    Storage::Env(slots - 1)
                }
            };
        }
        let env = match (class, slots) {
            (Some(_), _) => OwnEnv::Instance,
            (None, 1) => OwnEnv::None,
            (None, slots) => OwnEnv::Slots(slots),
        };
        let own_slots = constructor(function).map_or(0, |class| class.fields + fields);
        self.functions[id] =
            FunctionPlan { env, has_outer_env, locals, own_slots, derived_slots: 0 };
    }

    /// The base allocates the instance, so it leaves room for what the classes derived from it add.
    fn size_instances(&mut self, program: &Program) {
        let classes = program
            .functions
            .iter()
            .filter_map(|(id, function)| Some((id, constructor(function)?)));
        let classes: Vec<_> = classes.collect();
        for &(id, class) in &classes {
            let mixed_in = class.mixins.iter().map(|&module| self.functions[module].own_slots);
            self.functions[id].own_slots =
                mixed_in.fold(self.functions[id].own_slots, u32::saturating_add);
        }
        for &(id, class) in classes.iter().rev() {
            if let Some(base) = class.base {
                self.functions[base].derived_slots =
                    self.functions[base].derived_slots.max(self.instance_slots(id));
            }
        }
    }

    pub(super) fn instance_slots(&self, constructor: FunctionId) -> u32 {
        self.functions[constructor]
            .own_slots
            .saturating_add(self.functions[constructor].derived_slots)
    }

    pub(super) fn takes_argument_array(&self, program: &Program, id: FunctionId) -> bool {
        let function = &program.functions[id];
        function.reads_arguments
            || function.params.len() > MAX_PARAMS
            || (id == Program::MAIN && self.options.has_own_arguments)
    }

    pub fn signature(&self, program: &Program, id: FunctionId) -> Signature {
        if self.takes_argument_array(program, id) {
            return Signature { params: 1, has_rest: true, has_depth: false };
        }
        let function = &program.functions[id];
        let (has_rest, has_depth) =
            (function.rest.is_some(), matches!(function.kind, FunctionKind::Native));
        let params = function.params.len() as u32 + u32::from(has_rest) + u32::from(has_depth);
        Signature { params, has_rest, has_depth }
    }
}
