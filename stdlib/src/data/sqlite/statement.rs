//! A prepared statement.
//!
//! In rusqlite, rows borrow their statement, which borrows its connection. A script holds all three
//! from one call to the next, so each is kept in one cell with what it borrows.

use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::rc::Rc;

use kinx_runtime::{
    Args, ClassBuilder, FromArg, Handle, Host, IntoValue, Obj, Result, This, Unpacked, Value, Vm,
};
use rusqlite::types::ValueRef;
use rusqlite::{Connection, Row, Rows, Statement as Compiled, ffi};
use self_cell::{MutBorrow, self_cell};

use super::connection::Database;
use super::throw;
use crate::class::Class;
use crate::data::failure::{Failure, Outcome};
use crate::data::record::record;
use crate::data::shared::Shared;
use crate::io::arguments::received;

self_cell!(
    struct Prepared {
        owner: Rc<Connection>,
        #[covariant]
        dependent: Compiled,
    }
);

self_cell!(
    struct Running {
        owner: MutBorrow<Prepared>,
        #[covariant]
        dependent: Rows,
    }
);

#[derive(Default)]
enum State {
    Ready(Prepared),
    /// Giving rows, or at their end. Once one has come, it has an array of the columns' names.
    Running(Running, Option<Handle>),
    #[default]
    Released,
}

pub struct Statement {
    database: Rc<Database>,
    state: RefCell<State>,
    /// How many values have been bound since it last ran.
    bound: Cell<usize>,
}

impl Host for Statement {
    fn external_size(&self) -> usize {
        4 << 10
    }
}

impl Class for Shared<Statement> {
    const NAME: &'static str = "SQLiteStatement";

    fn define(class: &mut ClassBuilder<'_>) {
        class.method("bind", bind).method("exec", exec).method("query", query).method("next", next);
    }
}

impl Statement {
    pub fn prepare(database: Rc<Database>, connection: Rc<Connection>, sql: &str) -> Outcome<Self> {
        let state = State::Ready(Prepared::try_new(connection, |it| it.prepare(sql))?).into();
        Ok(Statement { database, state, bound: Cell::new(0) })
    }

    /// Frees it and its locks now, not when it is collected.
    pub fn release(&self) {
        self.state.take();
    }

    /// Drops any rows that are left, and takes the statement out of its state.
    fn take_prepared(&self) -> Outcome<Prepared> {
        match self.state.take() {
            State::Ready(prepared) => Ok(prepared),
            State::Running(running, _) => Ok(running.into_owner().into_inner()),
            State::Released => Err(Failure::because("The database is closed")),
        }
    }

    fn with_compiled<T>(&self, work: impl FnOnce(&mut Compiled<'_>) -> Outcome<T>) -> Outcome<T> {
        let mut prepared = self.take_prepared()?;
        let outcome = prepared.with_dependent_mut(|_, compiled| work(compiled));
        self.state.replace(State::Ready(prepared));
        outcome
    }

    fn start(&self) -> Outcome {
        let running = Running::new(MutBorrow::new(self.take_prepared()?), |prepared| {
            prepared.borrow_mut().with_dependent_mut(|_, compiled| compiled.raw_query())
        });
        self.state.replace(State::Running(running, None));
        self.bound.set(0);
        Ok(())
    }

    fn bind(&self, vm: &mut Vm, value: Value) -> Outcome {
        let value = bindable(vm, value)?;
        let unpacked = value.unpack();
        let value = match &unpacked {
            Unpacked::Null => ValueRef::Null,
            Unpacked::Int(n) => ValueRef::Integer(*n),
            Unpacked::Double(x) => ValueRef::Real(*x),
            Unpacked::String(text) => ValueRef::Text(text),
            Unpacked::Binary(binary) => ValueRef::Blob(binary.bytes()),
            _ => return Err(Failure::because(format!("Cannot bind {}", value.type_name()))),
        };
        let position = self.bound.get() + 1;
        self.bound.set(position);
        self.with_compiled(|compiled| {
            let count = compiled.parameter_count();
            if position > count {
                return Err(Failure::because(format!("More values than the {count} parameters")));
            }
            if position == 1 {
                compiled.clear_bindings();
            }
            Ok(compiled.raw_bind_parameter(position, value)?)
        })
    }

    /// Forgets the bound values, so that the next `bind` starts from the first parameter.
    fn unbind(&self) {
        self.bound.set(0);
        if let State::Ready(prepared) = &mut *self.state.borrow_mut() {
            prepared.with_dependent_mut(|_, compiled| compiled.clear_bindings());
        }
    }
}

/// The text of a format object, the number of a Boolean, and any other value as it is.
fn bindable(vm: &mut Vm, value: Value) -> Result<Value> {
    let Some(object) = value.as_object() else { return Ok(value) };
    if object.field(vm, "isBoolean") == Value::TRUE {
        return Ok(Value::bool(vm.is_true(value)));
    }
    Ok(crate::basics::format_text(vm, object)?.map_or(value, Value::from))
}

fn statement_of(vm: &mut Vm, object: Value) -> Result<Shared<Statement>> {
    Shared::from_arg(object).ok_or_else(|| throw(vm, "Not a statement"))
}

/// `statement.bind(...values)`
fn bind(vm: &mut Vm, This(this): This<Value>, values: Args) -> Result<Value> {
    let statement = statement_of(vm, this)?;
    values.iter().try_for_each(|&value| statement.bind(vm, value)).map_err(|failure| {
        statement.unbind();
        failure.throw(vm, throw)
    })?;
    Ok(this)
}

/// `statement.exec()`
fn exec(vm: &mut Vm, This(statement): This<Shared<Statement>>) -> Result<i64> {
    let done = statement.database.run(vm, |_, _| {
        statement.with_compiled(|compiled| match compiled.raw_query().next()? {
            Some(_) => Err(Failure::because("The statement gives rows: use query() and next()")),
            None => Ok(0),
        })
    });
    statement.unbind();
    done
}

/// `statement.query()`
fn query(vm: &mut Vm, This(this): This<Value>) -> Result<Value> {
    statement_of(vm, this)?.start().map(|()| this).map_err(|failure| failure.throw(vm, throw))
}

/// `statement.next()`
fn next(vm: &mut Vm, This(statement): This<Shared<Statement>>) -> Result<Value> {
    statement.database.run(vm, |vm, connection| {
        if !matches!(*statement.state.borrow(), State::Running(..)) {
            statement.start()?;
        }
        let State::Running(running, names) = &mut *statement.state.borrow_mut() else {
            return Ok(Value::small(0));
        };
        running.with_dependent_mut(|_, rows| {
            let Some(row) = rows.next()? else { return Ok(Value::small(0)) };
            if names.is_none() {
                let found = column_names(vm, connection, row)?;
                *names = Some(vm.hold(found));
            }
            let names = names.as_ref().and_then(|names| names.get().as_object());
            row_object(vm, row, names.as_ref().map_or(&[], |names| names.items()))
        })
    })
}

/// An array of the names. They are settled only once a row has come, as the schema may change.
pub fn column_names(vm: &mut Vm, connection: &Connection, row: &Row<'_>) -> Outcome<Obj> {
    if stop_if_misnamed(connection) {
        return Err(Failure::because("The name of a column is not UTF-8"));
    }
    let (compiled, list): (&Compiled<'_>, _) = (row.as_ref(), vm.array());
    for name in compiled.column_names() {
        let name = name.into_value(vm)?;
        list.push(vm, name)?;
    }
    Ok(list)
}

/// Stops a running statement that has a column whose name is not UTF-8, and tells whether there was
/// one. rusqlite panics on such a name and hides its statement's handle, so this looks at them all.
fn stop_if_misnamed(connection: &Connection) -> bool {
    let mut statement = std::ptr::null_mut();
    // SAFETY: the connection is open and on this thread, and no statement is freed meanwhile. A
    // name is null or a C string. A statement can be reset at any time, and its row is not read.
    unsafe {
        loop {
            statement = ffi::sqlite3_next_stmt(connection.handle(), statement);
            if statement.is_null() {
                return false;
            }
            let is_running = ffi::sqlite3_stmt_busy(statement) != 0;
            let count = if is_running { ffi::sqlite3_column_count(statement) } else { 0 };
            let mut names = (0..count).map(|index| ffi::sqlite3_column_name(statement, index));
            if names.any(|name| !name.is_null() && CStr::from_ptr(name).to_str().is_err()) {
                ffi::sqlite3_reset(statement);
                return true;
            }
        }
    }
}

fn row_object(vm: &mut Vm, row: &Row<'_>, names: &[Value]) -> Outcome<Value> {
    let values = vm.array_of(names)?;
    for index in 0..names.len() {
        let value = match row.get_ref(index)? {
            ValueRef::Null => Value::NULL,
            ValueRef::Integer(n) => vm.int(n),
            ValueRef::Real(x) => vm.double(x),
            ValueRef::Text(bytes) => received(vm, bytes)?,
            ValueRef::Blob(bytes) => vm.binary(bytes)?.into(),
        };
        values.set_at(vm, index, value)?;
    }
    let names = vm.array_of(names)?;
    Ok(record(vm, [("columnName", names.into()), ("value", values.into())])?)
}
