//! Time: `SystemTimer`, sleeping, and the local calendar.

use std::cell::Cell;
use std::time::{Duration, Instant, SystemTime};

use kinx_runtime::{Args, ClassBuilder, FromArg, Host, Hosted, Obj, Result, This, Value, Vm};

use crate::class::Class;

/// The longest that a sleeping script goes without noticing an interrupt.
const NAP: Duration = Duration::from_millis(20);
/// The names of the calendar's fields. `mktime` takes all but the last.
const FIELDS: [&str; 7] = ["year", "month", "day", "hour", "minute", "second", "weekday"];
const FIRST_YEAR: i64 = 1900;

struct Timer(Cell<Instant>);

impl Host for Timer {}

impl Class for Timer {
    const NAME: &'static str = "SystemTimer";

    fn define(class: &mut ClassBuilder<'_>) {
        type ThisTimer = This<Hosted<Timer>>;
        class
            .method("elapsed", |This(timer): ThisTimer| timer.0.get().elapsed().as_secs_f64())
            .method("restart", |This(timer): ThisTimer| timer.0.set(Instant::now()));
    }
}

pub fn timer_class(vm: &mut Vm) -> Result<Value> {
    let create = |vm: &mut Vm| Timer(Instant::now().into()).instance(vm, &[]);
    Timer::table(vm).function("create", create).finish()
}

/// `System.sleep(milliseconds)`
pub fn sleep(vm: &mut Vm, milliseconds: f64) -> Result<()> {
    crate::io::publish(vm)?;
    let start = Instant::now();
    let length = Duration::try_from_secs_f64(milliseconds.max(0.0) / 1e3).unwrap_or(Duration::MAX);
    while let Some(left) = length.checked_sub(start.elapsed()) {
        std::thread::sleep(left.min(NAP));
        vm.poll()?;
    }
    Ok(())
}

fn blank_calendar() -> libc::tm {
    // SAFETY: the structure is integers and one raw pointer, all of which may be zero.
    unsafe { std::mem::zeroed() }
}

/// The local date and time, in the order of [`FIELDS`].
pub fn local_fields(time: i64) -> Option<[i64; 7]> {
    let mut tm = blank_calendar();
    // SAFETY: both pointers are to locals, and nothing changes the environment that it reads.
    if unsafe { libc::localtime_r(&time, &mut tm) }.is_null() {
        return None;
    }
    let mut values =
        [tm.tm_year, tm.tm_mon + 1, tm.tm_mday, tm.tm_hour, tm.tm_min, tm.tm_sec, tm.tm_wday]
            .map(i64::from);
    values[0] += FIRST_YEAR;
    Some(values)
}

/// `System.localtime(time)`
pub fn localtime(vm: &mut Vm, time: i64) -> Result<Obj> {
    let values = local_fields(time).ok_or_else(|| {
        vm.throw_system(format!("System.localtime has no date for the time {time}"))
    })?;
    let calendar = vm.object();
    for (name, value) in FIELDS.into_iter().zip(values) {
        calendar.set_field(vm, name, Value::small(value))?;
    }
    Ok(calendar)
}

/// `System.mktime()`, `System.mktime(fields)` and `System.mktime(year, month, ..., second)`
pub fn mktime(vm: &mut Vm, args: Args) -> Result<i64> {
    let Some(first) = args.first() else {
        return Ok(SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64);
    };
    let mut fields = [0; 6];
    for (index, (field, name)) in fields.iter_mut().zip(FIELDS).enumerate() {
        let value = first.as_object().map(|object| object.field(vm, name));
        *field = value.or(args.get(index).copied()).and_then(i64::from_arg).ok_or_else(|| {
            vm.throw_system(format!("System.mktime needs an integer for the {name}"))
        })?;
    }
    unix_time(fields).ok_or_else(|| vm.throw_system("System.mktime has no time for so far a date"))
}

pub fn unix_time([year, month, day, hour, minute, second]: [i64; 6]) -> Option<i64> {
    let narrow = |field: i64| i32::try_from(field).ok();
    let mut tm = libc::tm {
        tm_year: narrow(year.checked_sub(FIRST_YEAR)?)?,
        tm_mon: narrow(month.checked_sub(1)?)?,
        tm_mday: narrow(day)?,
        tm_hour: narrow(hour)?,
        tm_min: narrow(minute)?,
        tm_sec: narrow(second)?,
        tm_isdst: -1,
        // Only success sets the weekday. The result cannot tell, since -1 is also a time.
        tm_wday: -1,
        ..blank_calendar()
    };
    // SAFETY: the pointer is to a local, and nothing changes the environment that it reads.
    let time = unsafe { libc::mktime(&mut tm) };
    (tm.tm_wday >= 0).then_some(time)
}
