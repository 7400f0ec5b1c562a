//! An engine for the Kinx scripting language.
