//! Turns the names in a lowered operation into this engine's symbols, cells and functions.

use kinx_ir::tree::{BinaryOp, FunctionId, FunctionKind};
use kinx_ir::{CallTarget, Definition, Dynamic, GlobalKey, Key};
use kinx_runtime::{ClassObject, Hosted, Object, Operator, ShapeId, Str, Symbol, Value, Vm};

use crate::unit::Unit;
use crate::{Link, Member};

/// The runtime's name for an operator of the tree.
#[inline(always)]
pub fn operator(op: BinaryOp) -> Operator {
    macro_rules! same_names {
        ($($name:ident)*) => { match op { $(BinaryOp::$name => Operator::$name),* } };
    }
    same_names!(Add Sub Mul Div Rem Pow And Or Xor Shl Shr Eq Ne Lt Le Gt Ge Cmp)
}

/// The value of `op`, if it is a constant.
pub fn constant(vm: &mut Vm, unit: Hosted<Unit>, op: &Dynamic) -> Option<Value> {
    let value = match *op {
        Dynamic::Null => Value::NULL,
        Dynamic::Integer(n) => vm.int(n),
        Dynamic::Double(bits) => vm.double(f64::from_bits(bits)),
        Dynamic::Big(big) => vm.big(unit.program.bigs[big].clone()),
        Dynamic::ClassId(class) => Value::small(unit.class_id(class)),
        Dynamic::String(text) => return Some(Unit::string(unit, vm, text)),
        _ => return None,
    };
    Some(Unit::keep(unit, vm, value))
}

/// The symbol that `op` names, or the empty one.
pub fn name(vm: &mut Vm, unit: Hosted<Unit>, op: &Dynamic) -> Symbol {
    match *op {
        Dynamic::GetProperty(key)
        | Dynamic::SetProperty(key)
        | Dynamic::Call(CallTarget::Method(key), _)
        | Dynamic::LoadGlobal(GlobalKey::Library(key)) => unit.symbol(vm, key),
        Dynamic::Adopt(constructor) => unit.symbol(vm, Key::Mark(constructor)),
        Dynamic::Binary(op, _) => Symbol::of_operator(operator(op)),
        Dynamic::GetIndex => Symbol::INDEX,
        _ => Symbol::EMPTY,
    }
}

pub fn link(vm: &mut Vm, unit: Hosted<Unit>, op: &Dynamic) -> Link {
    match op {
        Dynamic::LoadGlobal(key) | Dynamic::StoreGlobal(key) => {
            Link::Global(Unit::global(unit, vm, *key))
        }
        Dynamic::Closure(function) | Dynamic::Call(CallTarget::Direct(function), _) => {
            Link::Function(Unit::function(unit, vm, *function))
        }
        Dynamic::NewObject(keys) => {
            let keys: Box<[_]> = keys.iter().map(|&key| unit.symbol(vm, Key::Name(key))).collect();
            let root =
                ShapeId::root(if keys.is_empty() { Object::DEFAULT_CAPACITY } else { keys.len() });
            Link::Literal(
                keys.iter().try_fold(root, |shape, &key| Some(vm.add_slot(shape, key)?.0)),
                keys,
            )
        }
        Dynamic::DefineClass(class) => {
            let (name, id) = identity(vm, unit, *class);
            Link::Class(ClassObject::Class { name, id })
        }
        Dynamic::DefineModule => Link::Class(ClassObject::Module),
        Dynamic::Define(definitions) => {
            Link::Members(definitions.iter().map(|&one| member(vm, unit, one)).collect())
        }
        _ => Link::None,
    }
}

fn member(vm: &mut Vm, unit: Hosted<Unit>, definition: Definition) -> Member {
    match definition {
        Definition::Method(key, function) => {
            Member::Method(unit.symbol(vm, key), Unit::function(unit, vm, function))
        }
        Definition::Super(class, name) => Member::Super {
            name: unit.symbol(vm, Key::Name(name)),
            alias: unit.symbol(vm, Key::Super(class, name)),
        },
        Definition::Identity(class) => {
            let (name, id) = identity(vm, unit, class);
            Member::Identity { name, id }
        }
    }
}

fn identity(vm: &mut Vm, unit: Hosted<Unit>, class: FunctionId) -> (Str, i64) {
    let FunctionKind::Constructor(constructor) = &unit.program.functions[class].kind else {
        unreachable!("a class is named by its constructor")
    };
    let name = Unit::string(unit, vm, constructor.name).as_string().expect("a name is short");
    (name, unit.class_id(class))
}
