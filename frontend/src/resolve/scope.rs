//! What each name means at the point that the walk has reached.
//!
//! Bindings form one stack, and each name points at its innermost binding, so a look-up costs the
//! same at any depth. Enum names outlive their block, and so have a stack of their own; of two
//! bindings of a name, the one made later wins.

use cranelift_entity::SecondaryMap;

use super::Resolver;
use super::types::{Base, Type};
use crate::ast::Word;
use crate::diagnostic::{Diagnostic, Hint};
use crate::source::Span;
use crate::tree::{ExprId, ExprKind, FunctionId, Name, VarId, Variable};

/// A search for a similar name reads every visible one, so only the first errors get it.
const MAX_HINTS: usize = 20;

#[derive(Clone, Copy)]
pub enum Meaning {
    Variable(VarId),
    Enumerator(i64),
    /// The `super` of this class, which has no base: a variable from its first mention on.
    Super(FunctionId),
    Global,
}

#[derive(Clone, Copy)]
struct Binding {
    name: Name,
    meaning: Meaning,
    serial: usize,
    shadowed: Option<u32>,
}

#[derive(Default)]
struct Bindings {
    stack: Vec<Binding>,
    innermost: SecondaryMap<Name, Option<u32>>,
    /// Where the innermost scope starts in `stack`.
    scope: usize,
    level: usize,
}

impl Bindings {
    fn bind(&mut self, name: Name, meaning: Meaning, serial: usize) {
        let shadowed = self.innermost[name].replace(self.stack.len() as u32);
        self.stack.push(Binding { name, meaning, serial, shadowed });
    }

    fn get(&self, name: Name) -> Option<&Binding> {
        self.innermost[name].map(|index| &self.stack[index as usize])
    }

    fn in_scope(&self, name: Name) -> Option<&Binding> {
        self.get(name).filter(|_| self.innermost[name] >= Some(self.scope as u32))
    }

    fn open(&mut self) -> Mark {
        self.level += 1;
        Mark(std::mem::replace(&mut self.scope, self.stack.len()))
    }

    fn close(&mut self, outer: Mark) {
        for binding in self.stack.drain(self.scope..).rev() {
            self.innermost[binding.name] = binding.shadowed;
        }
        self.scope = outer.0;
        self.level -= 1;
    }
}

/// The scope to return to.
#[must_use]
pub struct Mark(usize);

#[derive(Default)]
pub struct Scopes {
    variables: Bindings,
    enumerators: Bindings,
    serial: usize,
}

impl Scopes {
    pub fn open(&mut self) -> Mark {
        self.variables.open()
    }

    pub fn close(&mut self, outer: Mark) {
        self.variables.close(outer);
    }

    /// How many scopes are open.
    pub fn level(&self) -> usize {
        self.variables.level
    }

    pub fn open_function(&mut self) -> (Mark, Mark) {
        (self.variables.open(), self.enumerators.open())
    }

    pub fn close_function(&mut self, outer: (Mark, Mark)) {
        self.variables.close(outer.0);
        self.enumerators.close(outer.1);
    }

    pub fn bind(&mut self, name: Name, meaning: Meaning) {
        self.serial += 1;
        let is_enumerator = matches!(meaning, Meaning::Enumerator(_));
        let bindings = if is_enumerator { &mut self.enumerators } else { &mut self.variables };
        bindings.bind(name, meaning, self.serial);
    }

    pub fn get(&self, name: Name) -> Option<Meaning> {
        let bindings = self.variables.get(name).into_iter().chain(self.enumerators.get(name));
        bindings.max_by_key(|binding| binding.serial).map(|binding| binding.meaning)
    }

    /// The variable of this name that the innermost scope declares.
    pub fn local(&self, name: Name) -> Option<VarId> {
        match self.variables.in_scope(name).and(self.get(name))? {
            Meaning::Variable(variable) => Some(variable),
            _ => None,
        }
    }

    /// Every open binding, shadowed ones included, oldest first.
    pub fn in_order(&self) -> Vec<(Name, Meaning)> {
        let mut all: Vec<_> = self.variables.stack.iter().chain(&self.enumerators.stack).collect();
        all.sort_unstable_by_key(|binding| binding.serial);
        all.into_iter().map(|binding| (binding.name, binding.meaning)).collect()
    }

    pub fn function_has_enumerator(&self, name: Name) -> bool {
        self.enumerators.in_scope(name).is_some()
    }
}

/// What the resolver knows about a variable beyond what lowering is told.
#[derive(Default)]
pub struct Facts {
    pub constancy: Constancy,
    pub declared: Option<Type>,
    /// The type of its initializer.
    pub inferred: Option<Type>,
    /// The function that its declaration gives it.
    pub definition: Option<FunctionId>,
    /// The constructor that a `class` or `module` statement gives it.
    pub constructor: Option<FunctionId>,
    /// It is the root of a target such as `v.x`.
    pub is_root: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Constancy {
    #[default]
    Mutable,
    /// A constant that waits for its one assignment.
    Unset,
    Set,
}

impl Resolver<'_> {
    pub(super) fn scoped<T>(&mut self, inner: impl FnOnce(&mut Self) -> T) -> T {
        let outer = self.scopes.open();
        let result = inner(self);
        self.scopes.close(outer);
        result
    }

    pub(super) fn new_variable(&mut self, name: Name, owner: FunctionId) -> VarId {
        let variable = Variable { name, owner, captured: false, assignments: 0, function: None };
        let id = self.program.variables.push(variable);
        self.facts.push(Facts::default());
        self.program.functions[owner].variables.push(id);
        id
    }

    /// A variable of the current function that no name leads to.
    pub(super) fn temporary(&mut self) -> VarId {
        let name = self.name("");
        self.new_variable(name, self.context.id)
    }

    /// A new variable in the innermost scope.
    pub(super) fn bind_variable(&mut self, name: Name) -> VarId {
        let variable = self.new_variable(name, self.context.id);
        self.scopes.bind(name, Meaning::Variable(variable));
        variable
    }

    /// The variable that `var name` means here, and whether it is new.
    pub(super) fn declare(&mut self, word: Word) -> (VarId, bool) {
        let Some(variable) = self.scopes.local(word.name) else {
            return (self.bind_variable(word.name), true);
        };
        if self.facts[variable].constancy == Constancy::Mutable {
            return (variable, false);
        }
        let name = self.names.show(word.name);
        self.error(word.span, format!("Symbol({name}) has been already declared as 'const'"));
        // The declaration goes on with a stand-in, so that it causes no second error.
        (self.temporary(), false)
    }

    pub(super) fn lookup(&mut self, word: Word) -> Option<Meaning> {
        match self.scopes.get(word.name) {
            Some(Meaning::Super(class)) => Some(Meaning::Variable(self.super_of(class))),
            None => self.is_global(word).then_some(Meaning::Global),
            meaning => meaning,
        }
    }

    fn is_global(&self, word: Word) -> bool {
        match &self.names[word.name] {
            b"$$" | b"$env" | b"$pwd" => true,
            [b'_', b'_', ..] if !self.sources.is_library(word.span.start) => false,
            name => (self.options.is_global)(name),
        }
    }

    /// The value of a name.
    pub(super) fn read_name(&mut self, word: Word) -> ExprId {
        if let Some(parameter) = self.numbered_parameter(word) {
            return parameter;
        }
        match self.lookup(word) {
            Some(Meaning::Variable(variable)) => self.mention(variable, word.span),
            Some(Meaning::Enumerator(value)) => {
                self.typed(word.span, ExprKind::Integer(value), Base::Int)
            }
            Some(_) => match &self.names[word.name] {
                b"$pwd" => self.call_system("cwd", &[], word.span),
                b"$env" => self.call_system("getenvall", &[], word.span),
                _ => self.node(word.span, ExprKind::Global(word.name)),
            },
            None => self.not_found(word),
        }
    }

    /// A node for the variable, with no check of its type.
    pub(super) fn mention(&mut self, variable: VarId, span: Span) -> ExprId {
        self.capture(variable);
        let ty = self.variable_type(variable);
        self.typed(span, ExprKind::Variable(variable), ty)
    }

    pub(super) fn capture(&mut self, variable: VarId) {
        let entry = &mut self.program.variables[variable];
        entry.captured |= entry.owner != self.context.id;
        if let Some(class) = self.class_with(variable, |class| class.super_) {
            class.other_super_uses += 1;
        }
    }

    pub(super) fn not_found(&mut self, word: Word) -> ExprId {
        let name = self.names.show(word.name);
        let error = Diagnostic::error(word.span, format!("Symbol({name}) is not found"));
        let hint = if self.errors.len() < MAX_HINTS { self.nearest_name(&name) } else { None };
        self.errors.push(Diagnostic { hint, ..error });
        self.node(word.span, ExprKind::Null)
    }

    fn nearest_name(&self, unknown: &str) -> Option<Hint> {
        const LONGEST_COMPARED: usize = 64;
        let allowed = (unknown.len() <= LONGEST_COMPARED).then_some(unknown.len() / 3)?;
        let visible = self.scopes.variables.stack.iter().chain(&self.scopes.enumerators.stack);
        visible
            .rev()
            .map(|binding| self.names.show(binding.name))
            .filter(|name| name.len().abs_diff(unknown.len()) <= allowed)
            .map(|name| (strsim::osa_distance(&name, unknown), name))
            .min_by_key(|(distance, _)| *distance)
            .filter(|(distance, _)| *distance <= allowed)
            .map(|(_, name)| Hint::Nearest(name.into_owned()))
    }

    /// Records that the declaration of a new variable gives it this function.
    pub(super) fn note_definition(&mut self, variable: VarId, function: FunctionId) {
        if !self.may_be_skipped() {
            self.facts[variable].definition = Some(function);
        }
    }

    /// Fills in [`Variable::function`], which takes the whole text to know.
    pub(super) fn settle_definitions(&mut self) {
        for (variable, facts) in self.program.variables.values_mut().zip(self.facts.values()) {
            let is_fixed = variable.assignments == 1 && !facts.is_root;
            variable.function = facts.definition.filter(|_| is_fixed);
        }
    }
}
