//! The `kinx` crate's API.

use std::cell::Cell;
use std::collections::{BTreeMap, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::rc::Rc;

use kinx::{Bytes, CapturedOutput, Engine, Error, JitMode, Options, Result, Type, Value};

const CHURN: &str = "var last; for (var i = 0; i < 3000; ++i) last = ['x' * 20, { i: i }];";

/// An engine for each tier, and one whose collector is stressed.
fn engines() -> [Engine; 4] {
    [
        Engine::with_options(Options::new().jit(JitMode::Off)),
        Engine::with_options(Options::new().jit_threshold(2).jit_sync(true)),
        Engine::with_options(Options::new().jit(JitMode::Always)),
        Engine::with_options(Options::new().gc_stress(true)),
    ]
}

#[test]
fn values_convert_both_ways() -> Result<()> {
    for engine in engines() {
        engine.eval::<()>("function same(x) { return x; }")?;
        for n in [0, i128::from(i64::MIN), i128::from(u64::MAX), i128::MAX] {
            assert_eq!(engine.call::<i128>("same", (n,))?, n);
        }
        let nested = vec![Some(vec!["é".to_owned()]), None, Some(vec![])];
        assert_eq!(engine.call::<Vec<Option<Vec<String>>>>("same", (nested.clone(),))?, nested);
        let map = BTreeMap::from([("a".to_owned(), 1e300), ("length".to_owned(), -0.5)]);
        let back: HashMap<String, f64> = engine.call("same", (map.clone(),))?;
        assert_eq!(BTreeMap::from_iter(back), map);
        assert_eq!(engine.eval::<Bytes>("<1, 255>")?, Bytes(vec![1, 255]));
        assert!(!engine.eval::<bool>("False")?);
        assert_eq!(engine.eval::<Value>("2 ** 80")?.type_of(), Type::BigInteger);
    }
    Ok(())
}

#[test]
fn a_conversion_never_changes_a_value() {
    let engine = Engine::new();
    let problem = |error: Error| error.to_string();
    assert_eq!(
        engine.eval::<u8>("256").map_err(problem),
        Err("expected an integer that fits u8, found an integer".into())
    );
    assert!(engine.eval::<i64>("1.5").is_err());
    assert!(engine.eval::<String>("1").is_err());
    assert!(engine.value(Bytes(vec![0xff])).unwrap().to::<String>().is_err());
}

#[test]
fn declarations_are_shared_between_evals() -> Result<()> {
    for engine in engines() {
        engine.eval::<()>("var count = 0; function step() { return 1; } enum { A = 5, B }")?;
        engine.eval::<()>("function run() { for (var i = 0; i < 99; ++i) count += step(); }")?;
        engine.eval::<()>("run(); namespace N { class P { @x = 1; } }")?;
        engine.eval::<()>("function step() { return B; } namespace N { class Q {} } run();")?;
        assert_eq!(engine.global::<i64>("count")?, 99 * 7);
        engine.set_global("count", 1)?;
        assert_eq!(engine.eval::<i64>("[a, b] = [count, new N.P().x]; a + b")?, 2);
        assert_eq!(engine.eval::<i64>("native sq(n) { return n * n; } sq(a + b)")?, 4);
        assert_eq!(engine.eval::<i64>("sq(3)")?, 9);
        engine.eval::<()>("const LIMIT = 1;")?;
        assert!(matches!(engine.eval::<()>("LIMIT = 2;"), Err(Error::Compile(_))));
        assert_eq!(engine.eval::<i64>("const LIMIT = 3; LIMIT")?, 3);
        assert!(engine.eval::<()>("{ var inner = 1; } var never = oops;").is_err());
        assert_eq!(engine.declared_names().join(" "), "A B LIMIT N a b count run sq step");
    }
    Ok(())
}

#[test]
fn a_global_does_not_disturb_the_library() -> Result<()> {
    let engine = Engine::new();
    engine.eval::<()>("var Range = 1;")?;
    assert_eq!(engine.eval::<Vec<i64>>("(Range..3).toArray()")?, [1, 2, 3]);
    Ok(())
}

#[test]
fn held_values_survive_collections() -> Result<()> {
    for engine in engines() {
        let counter: Value =
            engine.eval("(function () { var n = [0]; return &() => ++n[0]; })()")?;
        for expected in 1..4 {
            engine.eval::<()>(CHURN)?;
            assert_eq!(counter.call::<i64>(())?, expected);
        }
    }
    Ok(())
}

#[test]
fn a_value_works_only_with_its_own_engine() -> Result<()> {
    let (own, other) = (Engine::new(), Engine::new());
    let list = own.value(vec![1, 2])?;
    assert!(matches!(other.set_global("list", &list), Err(Error::WrongEngine)));
    assert!(matches!(other.object()?.set("list", vec![&list]), Err(Error::WrongEngine)));
    let stray = list.clone();
    other.register("stray", move |_, ()| Ok(stray.clone()))?;
    assert!(other.eval::<()>("stray()").unwrap_err().to_string().contains("another engine"));
    drop(own);
    assert!(matches!(list.get::<i64>(0), Err(Error::WrongEngine)));
    Ok(())
}

#[test]
fn closures_call_back_and_pass_exceptions_on() -> Result<()> {
    for engine in engines() {
        engine.register("twice", |engine, (f, x): (Value, Value)| {
            engine.eval::<()>("['garbage' * 9]")?;
            f.call::<Value>((f.call::<Value>((x,))?,))
        })?;
        engine.register("sum", |_, all: Vec<i64>| Ok(all.iter().sum::<i64>()))?;
        assert_eq!(engine.eval::<String>("twice(&(s) => s + sum(1, 2), '')")?, "33");
        let same = "var own = {}; try { twice(&() => { throw own; }); } catch (e) { e.seen = 1; } own.seen";
        assert_eq!(engine.eval::<i64>(same)?, 1);
        let wrong = "SystemException: sum needs an integer that fits i64, but was given a string";
        assert_eq!(engine.eval::<()>("sum(1, 'x')").unwrap_err().to_string(), wrong);
        let across = "new Fiber { twice(&() => { yield 1; }); }.resume()";
        assert!(engine.eval::<()>(across).unwrap_err().to_string().contains("Invalid yield"));
        assert_eq!(engine.eval::<i64>("new Fiber { yield sum(4, 5); }.resume()")?, 9);
    }
    Ok(())
}

#[test]
fn endless_recursion_through_a_closure_throws() -> Result<()> {
    let engine = Engine::new();
    engine.register("again", |engine, ()| engine.call::<()>("down", ()))?;
    let error = engine.eval::<()>("function down() { again(); } down()").unwrap_err();
    assert!(error.to_string().contains("Stack overflow"), "{error}");
    Ok(())
}

#[test]
fn a_panic_in_a_closure_reaches_the_host() -> Result<()> {
    for engine in engines() {
        engine.register("fail", |_, ()| -> Result<()> { panic!("from the host") })?;
        let run = || engine.eval::<()>("try { fail(); } catch (e) {}");
        let payload = catch_unwind(AssertUnwindSafe(run)).unwrap_err();
        assert_eq!(payload.downcast_ref(), Some(&"from the host"));
        assert_eq!(engine.eval::<i64>("1 + 1")?, 2);
    }
    Ok(())
}

#[test]
fn a_closure_cannot_swallow_the_end_of_a_script() -> Result<()> {
    let engine = Engine::new();
    engine.register("shield", |_, (f,): (Value,)| Ok(f.call::<()>(()).is_ok()))?;
    let outcome = engine.eval::<()>("var after = 0; shield(&() => System.halt()); after = 1;");
    assert!(matches!(outcome, Err(Error::Exit(0))));
    assert_eq!(engine.global::<i64>("after")?, 0);
    Ok(())
}

#[test]
fn closures_are_dropped_with_the_engine() -> Result<()> {
    let (engine, owned) = (Engine::new(), Rc::new(Cell::new(0)));
    let (captured, held) = (owned.clone(), engine.object()?);
    engine.register("peek", move |_, ()| held.set("n", captured.get()))?;
    drop(engine);
    assert_eq!(Rc::strong_count(&owned), 1);
    Ok(())
}

#[test]
fn an_engine_goes_on_after_each_limit() -> Result<()> {
    let engine = Engine::with_options(Options::new().max_heap(8 << 20));
    let hoard = "(function () { var all = []; while (true) all.push([1]); })()";
    assert!(matches!(engine.eval::<()>(hoard), Err(Error::OutOfMemory)));
    engine.eval::<()>(CHURN)?;

    let handle = engine.interrupt_handle();
    engine.register("stopSoon", move |_, ()| {
        let handle = handle.clone();
        std::thread::spawn(move || handle.interrupt());
        Ok(())
    })?;
    let endless = "for (var i = 0; ; ++i) { try { if (i == 50000) stopSoon(); } catch (e) {} }";
    assert!(matches!(engine.eval::<()>(endless), Err(Error::Interrupted)));
    assert_eq!(engine.eval::<i64>("1 + 1")?, 2);
    Ok(())
}

#[test]
fn errors_are_data_that_crosses_threads() {
    let run = |source| std::thread::spawn(move || Engine::new().eval_named::<()>("a.kx", source));
    let Err(Error::Compile(errors)) = run("1;\n  oops;").join().unwrap() else { panic!() };
    let place = &errors[0].place;
    assert_eq!((place.line, place.column, &place.excerpt[place.marked.clone()]), (2, 3, "oops"));
    let thrower = "function f() { throw RuntimeException('a: b'); }\nf()";
    let Err(Error::Exception(thrown)) = run(thrower).join().unwrap() else { panic!() };
    assert_eq!((thrown.kind(), thrown.message()), ("RuntimeException", "a: b"));
    let frames: Vec<_> = thrown.frames().iter().map(|f| (&*f.function, f.line)).collect();
    assert_eq!(frames, [("f", 1), ("<main-block>", 2)]);
}

#[test]
fn both_streams_can_be_captured() -> Result<()> {
    let (engine, errors) = (Engine::new(), CapturedOutput::default());
    let output = engine.capture_output();
    engine.set_error_output(errors.clone());
    assert!(engine.eval::<()>("System.print(1); $stderr.print(2); throw 3;").is_err());
    assert_eq!((output.take_text(), errors.take_text()), ("1".into(), "2".into()));
    Ok(())
}
