//! `String.Buffer`: text that grows in place.

use std::cell::{OnceCell, RefCell};

use kinx_runtime::{
    ClassBuilder, Host, HostClass, Hosted, Obj, Result, Str, TableBuilder, This, Value, Vm,
    write_number,
};

#[derive(Default)]
struct Buffer(RefCell<Vec<u8>>);

impl Host for Buffer {
    fn external_size(&self) -> usize {
        self.0.borrow().capacity()
    }
}

#[derive(Default)]
struct BufferClass(OnceCell<HostClass>);

pub fn table(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "String.Buffer").function("create", create).finish()
}

/// `new String.Buffer()`
fn create(vm: &mut Vm) -> Obj {
    let class = *vm.state::<BufferClass>().0.get_or_init(|| {
        ClassBuilder::new(vm, "String.Buffer", &[])
            .method("clear", clear)
            .method("value", value)
            .method("append", append)
            .finish()
    });
    let buffer = vm.host(Buffer::default());
    class.instance(vm, buffer.into(), &[])
}

/// `buffer.append(value)`
fn append(
    vm: &mut Vm,
    This(this): This<Obj>,
    This(buffer): This<Hosted<Buffer>>,
    value: Value,
) -> Result<Obj> {
    let old_len = buffer.0.borrow().len();
    if !write_number(&mut buffer.0.borrow_mut(), value) {
        // An object's `toString` may use this buffer, so it runs before the buffer is borrowed.
        let text = value.as_string().map_or_else(|| vm.join(&[value]), Ok)?;
        vm.check_size(old_len + text.len())?;
        buffer.0.borrow_mut().extend_from_slice(&text);
    }
    vm.heap.count_external(buffer.0.borrow().len().saturating_sub(old_len));
    Ok(this)
}

/// `buffer.value()`
fn value(vm: &mut Vm, This(buffer): This<Hosted<Buffer>>) -> Result<Str> {
    vm.string(&*buffer.0.borrow())
}

/// `buffer.clear()`, which gives the old text.
fn clear(vm: &mut Vm, This(buffer): This<Hosted<Buffer>>) -> Result<Str> {
    vm.string(buffer.0.take())
}
