//! Whatever is done to a source file, it compiles or gets an error that has a message.
//!
//! The files are our own test scripts, cut, spliced and sprinkled with tokens. None is run.

use std::fs;
use std::path::Path;

use fastrand::Rng;
use kinx::{Engine, Error, JitMode, Options};

const ROUNDS: usize = 3000;
const TOKENS: &str = r#"{ } ( ) [ ] < > , ; : . .. ... = => &( & ? ?? | |> ^ * ** / /* */ // # % %{ %( %- %m/ ' " \ \u{ \x
    @ _ _1 $ 0x 1e 09 1.5 99999999999999999999 var const function native class module mixin namespace enum public
    private this super new return break continue throw yield try catch finally switch case when default else
    otherwise fallthrough for in while do if as int dbl int[] null #line __END__ __FUNC__ é “ 　"#;

fn scripts() -> Vec<Vec<u8>> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests");
    let folders = ["core", "jit", "language"].map(|name| fs::read_dir(root.join(name)).unwrap());
    let mut paths: Vec<_> =
        folders.into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "kx"));
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

fn damage(source: &mut Vec<u8>, other: &[u8], random: &mut Rng) {
    let mut span = |text: &[u8]| {
        let start = random.usize(..=text.len());
        start..text.len().min(start + random.usize(..30))
    };
    let (here, there) = (span(source), span(other));
    let token = random.choice(Vec::from_iter(TOKENS.split_ascii_whitespace())).unwrap();
    match random.u32(..8) {
        0 => source.truncate(here.start),
        1 => source.insert(here.start, random.u8(..)),
        2 => _ = source.drain(here),
        3 => _ = source.splice(here, other[there].iter().copied()),
        // Whole lines keep the syntax whole more often, so these reach the resolver and lowering.
        4 | 5 => {
            let lines: Vec<_> = other.split_inclusive(|&byte| byte == b'\n').collect();
            let start = source[..here.start].iter().rposition(|&byte| byte == b'\n').unwrap_or(0);
            source.splice(start..start, [b"\n", random.choice(lines).unwrap_or_default()].concat());
        }
        _ => _ = source.splice(here.start..here.start, format!(" {token} ").into_bytes()),
    }
}

#[test]
fn damaged_sources_compile_or_are_refused() {
    let engine = Engine::with_options(Options::new().jit(JitMode::Off).eager(true));
    engine.on_warning(|_| {});
    let (scripts, mut random) = (scripts(), Rng::with_seed(4));
    let mut compiled = 0;
    for _ in 0..ROUNDS {
        let mut source = random.choice(&scripts).unwrap().clone();
        for _ in 0..random.u32(1..4) {
            damage(&mut source, random.choice(&scripts).unwrap(), &mut random);
        }
        match engine.compile("damaged.kx", &source) {
            Ok(_) => compiled += 1,
            Err(Error::Compile(errors)) if !errors.is_empty() => {
                errors.iter().for_each(|error| assert!(error.to_string().contains("Error: ")));
            }
            Err(other) => panic!("{other:?} for\n{}", String::from_utf8_lossy(&source)),
        }
    }
    assert!((ROUNDS / 20..ROUNDS * 9 / 10).contains(&compiled), "{compiled} compiled");
}
