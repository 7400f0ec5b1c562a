//! The `kinx` command.

fn main() {}
