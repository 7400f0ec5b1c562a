//! An open database.
//!
//! Every call into SQLite goes through [`Database::run`], which gives it stack, lets an interrupt
//! cut it short, and turns its errors into exceptions. Statements share the connection, so it closes
//! when the last of them is collected, or when `close` releases them all.

use std::cell::RefCell;
use std::rc::{Rc, Weak};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use kinx_runtime::{ClassBuilder, Host, Interrupts, IntoValue, Obj, Result, Str, This, Value, Vm};
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, Connection, Row};

use super::statement::{Statement, column_names};
use super::throw;
use crate::class::Class;
use crate::data::failure::{Failure, Outcome};
use crate::data::record::record;
use crate::data::shared::Shared;
use crate::io::arguments::{FileName, Milliseconds, received};
use crate::io::descriptors::Counted;

/// SQLite recurses over expressions, views and triggers, up to a depth of 1000.
const STACK: usize = 4 << 20;
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);
/// The pause between two tries for a lock that another connection holds.
const BUSY_PAUSE: Duration = Duration::from_millis(2);
/// How many of SQLite's own instructions run between two looks for an interrupt.
const STEPS_BETWEEN_LOOKS: i32 = 100_000;

/// The engine's interrupts, once it can have any. Asking for them earlier would slow compiled code.
#[derive(Clone, Default)]
struct Watch(Arc<OnceLock<Interrupts>>);

impl Watch {
    fn should_stop(&self) -> bool {
        self.0.get().is_some_and(Interrupts::is_urgent)
    }
}

pub struct Database {
    connection: RefCell<Option<Counted<Rc<Connection>>>>,
    statements: RefCell<Vec<Weak<Statement>>>,
    watch: Watch,
}

impl Host for Database {
    /// Roughly its schema and first pages.
    fn external_size(&self) -> usize {
        256 << 10
    }
}

impl Class for Shared<Database> {
    const NAME: &'static str = "SQLite";
    const FIELDS: &'static [&'static str] = &["filename"];

    fn define(class: &mut ClassBuilder<'_>) {
        type Db = This<Shared<Database>>;
        class
            .method("exec", exec)
            .method("prepare", prepare)
            .method("tableExists", table_exists)
            .method("close", |This(db): Db| db.close())
            .method("commit", |vm: &mut Vm, This(db): Db| db.command(vm, "COMMIT"))
            .method("rollback", |vm: &mut Vm, This(db): Db| db.command(vm, "ROLLBACK"))
            .method("beginTransaction", |vm: &mut Vm, This(db): Db| {
                db.command(vm, "BEGIN IMMEDIATE")
            })
            .method("beginTransactionDeferred", |vm: &mut Vm, This(db): Db| {
                db.command(vm, "BEGIN DEFERRED")
            })
            .method("beginTransactionExclusive", |vm: &mut Vm, This(db): Db| {
                db.command(vm, "BEGIN EXCLUSIVE")
            })
            .method("transaction", |vm: &mut Vm, This(db): Db, body: Value| {
                db.transaction(vm, "BEGIN IMMEDIATE", body)
            });
    }
}

impl Database {
    pub fn run<T>(
        &self,
        vm: &mut Vm,
        work: impl FnOnce(&mut Vm, &Rc<Connection>) -> Outcome<T>,
    ) -> Result<T> {
        if vm.interrupt_flag().is_some() {
            self.watch.0.get_or_init(|| vm.interrupts());
            vm.poll()?;
        }
        let connection = self.connection.borrow().as_deref().cloned();
        let connection = connection.ok_or_else(|| throw(vm, "The database is closed"))?;
        vm.with_stack(STACK, |vm| Ok(work(vm, &connection)))?.map_err(|failure| {
            // If an interrupt caused the failure, it has the first word.
            failure.throw(vm, |vm, reason| vm.poll().err().unwrap_or_else(|| throw(vm, reason)))
        })
    }

    fn command(&self, vm: &mut Vm, sql: &str) -> Result<i64> {
        self.run(vm, |_, connection| Ok(connection.execute_batch(sql).map(|()| 0)?))
    }

    /// The connection, if it has a transaction open.
    fn in_transaction(&self) -> Option<Rc<Connection>> {
        self.connection
            .borrow()
            .as_deref()
            .cloned()
            .filter(|connection| !connection.is_autocommit())
    }

    fn transaction(&self, vm: &mut Vm, begin: &str, body: Value) -> Result<Value> {
        if self.in_transaction().is_some() {
            return vm.call(body, &[]);
        }
        self.command(vm, begin)?;
        // The body may have ended the transaction itself. It cannot have committed by closing.
        let result = vm.call(body, &[]).and_then(|result| {
            let is_open = self.run(vm, |_, connection| Ok(!connection.is_autocommit()))?;
            if is_open { self.command(vm, "COMMIT").map(|_| result) } else { Ok(result) }
        });
        if let Some(connection) = self.in_transaction() {
            // The exception on its way says more than a failure to roll back could.
            let _ = connection.execute_batch("ROLLBACK");
        }
        result
    }

    fn close(&self) {
        self.statements.take().iter().filter_map(Weak::upgrade).for_each(|it| it.release());
        self.connection.take();
    }

    fn adopt(&self, statement: &Rc<Statement>) {
        let mut statements = self.statements.borrow_mut();
        if statements.len() == statements.capacity() {
            statements.retain(|statement| statement.strong_count() > 0);
        }
        statements.push(Rc::downgrade(statement));
    }
}

/// `new SQLite(path, timeout)`
pub fn open(vm: &mut Vm, path: FileName, timeout: Option<Milliseconds>) -> Result<Obj> {
    let watch = Watch::default();
    let timeout = timeout.map_or(DEFAULT_TIMEOUT, |timeout| timeout.0);
    let connection = connect(path, timeout, &watch).map_err(|error| {
        throw(vm, format!("Cannot open the database {}: {error}", path.display()))
    })?;
    let connection = RefCell::new(Some(Counted::new(vm, Rc::new(connection))));
    let database = Database { connection, statements: RefCell::default(), watch };
    Ok(Shared(Rc::new(database)).instance(vm, &[path.0.into()]))
}

fn connect(path: FileName, timeout: Duration, watch: &Watch) -> rusqlite::Result<Connection> {
    let mut connection = Connection::open(&*path)?;
    // The bundled build turns this on, unlike every other SQLite that a script may have met.
    connection.execute_batch("PRAGMA foreign_keys = OFF")?;
    let (working, waiting, mut since) = (watch.clone(), watch.clone(), Instant::now());
    connection.progress_handler(STEPS_BETWEEN_LOOKS, Some(move || working.should_stop()))?;
    connection.busy_handler(Some(move |tries| {
        if tries == 0 {
            since = Instant::now();
        }
        std::thread::sleep(BUSY_PAUSE.min(timeout));
        since.elapsed() < timeout && !waiting.should_stop()
    }))?;
    Ok(connection)
}

fn sql_text(sql: &[u8]) -> Outcome<&str> {
    str::from_utf8(sql).map_err(|_| Failure::because("SQL must be UTF-8; bind other text"))
}

/// `__sqlite.transaction(db, begin, body)`
pub fn transaction_by(vm: &mut Vm, db: Shared<Database>, begin: Str, body: Value) -> Result<Value> {
    db.transaction(vm, &begin.to_string_lossy(), body)
}

/// `db.prepare(sql)`
fn prepare(vm: &mut Vm, This(db): This<Shared<Database>>, sql: Str) -> Result<Obj> {
    let statement = db.run(vm, |_, connection| {
        Statement::prepare(db.0.clone(), connection.clone(), sql_text(&sql)?).map(Rc::new)
    })?;
    db.adopt(&statement);
    Ok(Shared(statement).instance(vm, &[]))
}

/// `db.tableExists(name)`
fn table_exists(vm: &mut Vm, This(db): This<Shared<Database>>, name: Str) -> Result<bool> {
    db.run(vm, |_, connection| {
        let sql = "SELECT 1 FROM sqlite_master WHERE type = 'table' AND name = ? COLLATE NOCASE";
        Ok(connection.prepare(sql)?.exists([name.to_string_lossy()])?)
    })
}

/// `db.exec(sql)`
fn exec(vm: &mut Vm, This(db): This<Shared<Database>>, sql: Str) -> Result<Value> {
    db.run(vm, |vm, connection| {
        let (mut batch, table) = (Batch::new(connection, sql_text(&sql)?), vm.array());
        while let Some(mut statement) = batch.next()? {
            let (mut rows, mut names) = (statement.raw_query(), None);
            while let Some(row) = rows.next()? {
                let known = names.map_or_else(|| column_names(vm, connection, row), Ok)?;
                let row = row_as_text(vm, connection, row, *names.insert(known))?;
                table.push(vm, row.into())?;
            }
        }
        Ok(if table.is_empty() { Value::small(0) } else { table.into() })
    })
}

fn row_as_text(vm: &mut Vm, connection: &Connection, row: &Row<'_>, names: Obj) -> Outcome<Obj> {
    let cells = vm.array();
    for index in 0..names.len() {
        let value = match row.get_ref(index)? {
            ValueRef::Null => "".into_value(vm)?,
            ValueRef::Integer(n) => n.to_string().into_value(vm)?,
            // SQLite has its own way of writing these.
            ValueRef::Real(x) => connection
                .query_one("SELECT CAST(? AS TEXT)", [x], |row| row.get::<_, String>(0))?
                .into_value(vm)?,
            ValueRef::Text(bytes) | ValueRef::Blob(bytes) => received(vm, bytes)?,
        };
        let cell = record(vm, [("name", names.at(index)), ("value", value)])?;
        cells.push(vm, cell)?;
    }
    Ok(cells)
}
