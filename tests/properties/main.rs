//! Seeded tests of rules that hold for every input.

mod arithmetic;
mod damaged_sources;
mod value_word;
