//! Joins programs into one, since starting a process costs as much as running a small program.
//!
//! Each runs in an isolate, which is a fresh engine with the flags of the process. They run one
//! after another, so their output does not mix.

/// A program that runs each of `sources`, and prints its exit status.
pub fn batch(sources: &[String]) -> String {
    let quoted = sources.iter().map(|source| {
        format!("\"{}\"", source.replace('\\', r"\\").replace('"', r#"\""#).replace('%', r"\x25"))
    });
    let list = quoted.collect::<Vec<_>>().join(",\n");
    format!("for (var source in [\n{list}\n]) System.println(new Isolate(source).run().join());\n")
}
