//! Integer arithmetic gives what `num-bigint` gives, in its smallest form, on every tier.

use fastrand::Rng;
use kinx::{Engine, JitMode, Options, Value};
use num_bigint::BigInt;

/// The widths at which an integer, or a product of two, changes its form.
const EDGES: [u32; 8] = [0, 31, 32, 53, 62, 63, 64, 128];
/// The widths grow in these steps, so that compiled code meets each after it has been specialized.
const STAGES: [u32; 4] = [16, 32, 63, 128];
const PAIRS: usize = 150;

type Model = fn(&BigInt, &BigInt) -> BigInt;

const OPERATIONS: [(&str, Model); 19] = [
    ("a + b", |a, b| a + b),
    ("a - b", |a, b| a - b),
    ("a * b", |a, b| a * b),
    ("a * (b | 1) / (b | 1)", |a, _| a.clone()),
    ("a % (b | 1)", |a, b| a % (b | BigInt::from(1))),
    ("a & b", |a, b| a & b),
    ("a | b", |a, b| a | b),
    ("a ^ b", |a, b| a ^ b),
    ("a << (b & 127)", |a, b| a << low_bits(b, 127)),
    ("a >> (b & 127)", |a, b| a >> low_bits(b, 127)),
    ("a ** (b & 3)", |a, b| a.pow(low_bits(b, 3))),
    ("-a", |a, _| -a),
    ("~a", |a, _| !a),
    ("++a", |a, _| a + 1),
    ("--a", |a, _| a - 1),
    ("a < b", |a, b| u8::from(a < b).into()),
    ("a >= b", |a, b| u8::from(a >= b).into()),
    ("a == b", |a, b| u8::from(a == b).into()),
    ("a <=> b", |a, b| (a.cmp(b) as i8).into()),
];

fn low_bits(n: &BigInt, mask: u32) -> u32 {
    (n & BigInt::from(mask)).try_into().unwrap()
}

/// An integer of up to `width` bits, as often as not right beside an edge.
fn integer(random: &mut Rng, width: u32) -> BigInt {
    let edge = EDGES[random.usize(..EDGES.len())].min(width);
    let size = match random.bool() {
        true => (BigInt::from(1) << edge) + random.i32(-2..=2),
        false => BigInt::from(random.u128(..)) >> (128 - edge),
    };
    if random.bool() { -size } else { size }
}

fn check(options: &Options) {
    let (engine, mut random) = (Engine::with_options(options), Rng::with_seed(3));
    let literal = |n: &BigInt| engine.eval::<Value>(n.to_string()).unwrap();
    let widths = STAGES.into_iter().flat_map(|width| [width; PAIRS]);
    let pairs = widths.map(|width| [(); 2].map(|()| integer(&mut random, width)));
    let pairs: Vec<_> = pairs.map(|pair| (pair.each_ref().map(literal), pair)).collect();
    for (expression, model) in OPERATIONS {
        let source = format!(
            "(function(a, b) {{ var n = {expression}; return [n, n.isBigInteger, n.isInteger]; }})"
        );
        let function: Value = engine.eval(source).unwrap();
        for ([left, right], [a, b]) in &pairs {
            let expected = model(a, b);
            let is_big = u8::from(i64::try_from(&expected).is_err());
            assert_eq!(
                function.call::<Value>((left, right)).unwrap().to_text().unwrap(),
                format!("[{expected}, {is_big}, 1]"),
                "{expression} for a = {a}, b = {b}"
            );
        }
    }
}

#[test]
fn interpreted() {
    check(Options::new().jit(JitMode::Off));
}

#[test]
fn specialized() {
    check(Options::new().jit_threshold(5).jit_sync(true));
}

#[test]
fn compiled_without_feedback() {
    check(Options::new().jit(JitMode::Always));
}
