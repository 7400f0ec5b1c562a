//! A number that fits the value word comes back from it unchanged, and as nothing else.

use fastrand::Rng;
use kinx_runtime::Value;

const ROUNDS: usize = 200_000;

#[test]
fn exactly_the_integers_of_63_bits_are_inline() {
    let mut random = Rng::with_seed(1);
    let edges = [0, 1 << 62, -(1 << 62), i64::MIN].map(|n| [n.wrapping_sub(1), n, n + 1]);
    let drawn = (0..ROUNDS).map(|_| random.i64(..) >> random.u32(..64));
    for n in edges.into_iter().flatten().chain(drawn) {
        let word = Value::try_small(n);
        assert_eq!(word.is_some(), (-(1 << 62)..1 << 62).contains(&n), "{n}");
        if let Some(word) = word {
            assert_eq!(word.as_small(), Some(n));
            assert!(word.as_double().is_none() && word.as_cell().is_none() && !word.is_null());
        }
    }
}

#[test]
fn doubles_of_ordinary_size_are_inline_and_keep_every_bit() {
    let mut random = Rng::with_seed(2);
    let edges = [0.0, -0.0, f64::INFINITY, f64::NEG_INFINITY, f64::NAN, 1.0, 0.1];
    edges.iter().for_each(|&x| assert!(Value::try_inline_double(x).is_some(), "{x}"));
    let drawn = (0..ROUNDS).map(|_| f64::from_bits(random.u64(..)));
    for x in edges.into_iter().chain(drawn) {
        let Some(word) = Value::try_inline_double(x) else {
            assert!(!(2f64.powi(-127)..2f64.powi(129)).contains(&x.abs()), "{x:e}");
            continue;
        };
        assert_eq!(word.as_double().map(f64::to_bits), Some(x.to_bits()));
        assert!(word.as_int().is_none() && word.as_cell().is_none() && !word.is_null());
    }
}
