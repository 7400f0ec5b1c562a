//! `SQLite`, and the primitives of the query builder in `kinx/data/database.kx`.
//!
//! | Module | Job |
//! | --- | --- |
//! | `connection` | An open database, its transactions, and the way into SQLite for all else |
//! | `statement` | A prepared statement and the rows that it is in the middle of |

mod connection;
mod statement;

use kinx_runtime::{Result, TableBuilder, Throw, Value, Vm};

use super::shared::Shared;
use crate::class::Class;
use connection::Database;
use statement::Statement;

/// `SQLite`
pub fn create(vm: &mut Vm) -> Result<Value> {
    Shared::<Database>::table(vm).function("create", connection::open).finish()
}

/// `Database`
pub fn create_database(vm: &mut Vm) -> Result<Value> {
    vm.export("data/database", "Database")
}

/// `__sqlite`
pub fn create_primitives(vm: &mut Vm) -> Result<Value> {
    TableBuilder::new(vm, "Database")
        .function("transaction", connection::transaction_by)
        .function("release", |statement: Shared<Statement>| statement.release())
        .finish()
}

fn throw(vm: &mut Vm, message: impl AsRef<[u8]>) -> Throw {
    vm.throw("SqliteException", message)
}
