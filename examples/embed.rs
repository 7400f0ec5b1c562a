//! A shop that keeps its pricing rule in a script: `cargo run --example embed`.

use std::collections::BTreeMap;

use kinx::{Engine, Error, Options};

const RULE: &str = r#"
function total(order) {
    var sum = 0;
    for (var [item, count] in order) {
        sum += priceOf(item) * count;
    }
    System.println("%d cents before any discount" % sum);
    return sum >= 1000 ? sum - sum / 10 : sum;
}
"#;

fn main() -> kinx::Result<()> {
    let engine = Engine::with_options(Options::new().max_heap(32 << 20));
    let log = engine.capture_output();

    let prices = BTreeMap::from([("tea", 450), ("scone", 300)]);
    engine.register("priceOf", move |_, (item,): (String,)| {
        let unknown = || Error::throw("UnknownItem", format!("we sell no {item}"));
        prices.get(item.as_str()).copied().ok_or_else(unknown)
    })?;
    engine.eval_named::<()>("rule.kx", RULE)?;

    for order in [[("tea", 2), ("scone", 1)], [("tea", 1), ("cake", 1)]] {
        match engine.call::<i64>("total", (BTreeMap::from(order),)) {
            Ok(cents) => println!("{order:?}: {cents} cents ({})", log.take_text().trim()),
            Err(Error::Exception(problem)) => println!("{order:?}: {problem}"),
            Err(other) => return Err(other),
        }
    }
    Ok(())
}
