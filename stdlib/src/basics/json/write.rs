//! Writing values as JSON, with keys in byte order.

use kinx_runtime::{Obj, Result, Symbol, Unpacked, Value, Vm, write_number};

use super::MAX_DEPTH;
use crate::basics::text::{write_escaped, write_printed};

const INDENT: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Style {
    Compact,
    Indented,
    /// Compact and for people, so `inf` and `nan` show although JSON has no word for them.
    Printed,
}

/// Where in the data the writer is.
#[derive(Clone, Copy, Default)]
struct Place {
    depth: u32,
    indentation: u32,
    /// The container at the last depth that was a power of two. Any cycle soon comes back to it.
    landmark: Option<Obj>,
}

impl Place {
    fn indented(self) -> Place {
        Place { indentation: self.indentation + 1, ..self }
    }
}

struct Writer<'a> {
    out: &'a mut Vec<u8>,
    style: Style,
}

/// Appends `JSON.stringify(value, indent)`.
pub fn write_json(vm: &mut Vm, out: &mut Vec<u8>, value: Value, indent: bool) -> Result<()> {
    let style = if indent { Style::Indented } else { Style::Compact };
    let mut writer = Writer { out, style };
    writer.value(vm, value, Place::default())?;
    writer.new_line(Place::default());
    Ok(())
}

/// Appends the properties of `object` as `print` shows them.
pub fn write_object_as_printed(vm: &mut Vm, out: &mut Vec<u8>, object: Obj) -> Result<()> {
    Writer { out, style: Style::Printed }.container(vm, object, Place::default())
}

impl Writer<'_> {
    #[inline(always)]
    fn value(&mut self, vm: &mut Vm, value: Value, place: Place) -> Result<()> {
        match value.unpack() {
            Unpacked::String(text) => self.string(&text),
            Unpacked::Object(object) => match vm.own_method(object, Symbol::TO_STRING) {
                None => self.container(vm, object, place)?,
                Some(_) => self.described(vm, object)?,
            },
            Unpacked::Binary(binary) => self.bytes(vm, binary.bytes())?,
            Unpacked::Double(x) if !x.is_finite() && self.style != Style::Printed => self.null(),
            _ if write_number(self.out, value) => {}
            _ => self.null(),
        }
        vm.check_size(self.out.len())
    }

    fn null(&mut self) {
        self.out.extend_from_slice(b"null");
    }

    #[inline(always)]
    fn string(&mut self, text: &[u8]) {
        write_escaped(self.out, text, b"\\u00");
    }

    /// An object that has its own `toString`.
    #[cold]
    fn described(&mut self, vm: &mut Vm, object: Obj) -> Result<()> {
        let is_boolean = object.field(vm, "isBoolean");
        if vm.is_true(is_boolean) {
            self.out.extend_from_slice(if vm.is_true(object.into()) { b"true" } else { b"false" });
            return Ok(());
        }
        let mut text = Vec::new();
        write_printed(vm, &mut text, object.into())?;
        self.string(&text);
        Ok(())
    }

    #[cold]
    fn bytes(&mut self, vm: &mut Vm, bytes: &[u8]) -> Result<()> {
        vm.check_size(self.out.len() + bytes.len() * b"255,".len())?;
        self.out.push(b'[');
        for (index, &byte) in bytes.iter().enumerate() {
            self.before_element(index);
            write_number(self.out, Value::small(byte.into()));
        }
        self.out.push(b']');
        Ok(())
    }

    #[inline(never)]
    fn container(&mut self, vm: &mut Vm, object: Obj, mut place: Place) -> Result<()> {
        if place.landmark == Some(object) {
            return Err(vm.throw_runtime("Data that contains itself cannot be written as JSON"));
        }
        place.depth += 1;
        if place.depth > MAX_DEPTH {
            return Err(vm.throw_runtime(format!("JSON may nest at most {MAX_DEPTH} deep")));
        }
        if place.depth.is_power_of_two() {
            place.landmark = Some(object);
        }
        vm.poll()?;
        vm.with_stack(0, |vm| match object.is_empty() {
            true => self.members(vm, object, place),
            false => self.elements(vm, object, place),
        })
    }

    fn elements(&mut self, vm: &mut Vm, array: Obj, place: Place) -> Result<()> {
        self.out.push(b'[');
        for index in 0..array.len() {
            self.before_element(index);
            let element = array.at(index);
            let is_array = element.as_object().is_some_and(|element| !element.is_empty());
            self.value(vm, element, if is_array { place.indented() } else { place })?;
        }
        self.out.push(b']');
        Ok(())
    }

    fn members(&mut self, vm: &mut Vm, object: Obj, place: Place) -> Result<()> {
        // An instance is written as its data, without what its class gave it.
        let is_instance = object.has(vm, Symbol::CLASS_ID);
        let mut is_first = true;
        self.out.push(b'{');
        object.for_each_property(vm, |vm, key, value| {
            if is_instance && (value.is_function() || matches!(&*key, b"_className" | b"_classid"))
            {
                return Ok(());
            }
            if !std::mem::take(&mut is_first) {
                self.out.push(b',');
            }
            self.new_line(place.indented());
            self.string(&key);
            self.punctuate(b':');
            self.value(vm, value, place.indented())
        })?;
        if !is_first {
            self.new_line(place);
        }
        self.out.push(b'}');
        Ok(())
    }

    fn before_element(&mut self, index: usize) {
        if index > 0 {
            self.punctuate(b',');
        }
    }

    fn punctuate(&mut self, mark: u8) {
        self.out.push(mark);
        if self.style == Style::Indented {
            self.out.push(b' ');
        }
    }

    fn new_line(&mut self, place: Place) {
        if self.style == Style::Indented {
            self.out.push(b'\n');
            self.out.resize(self.out.len() + place.indentation as usize * INDENT, b' ');
        }
    }
}
