//! The lexer, parser and name resolver of kinx.

pub mod tree;
