//! An engine for the Kinx scripting language.

#[doc(hidden)]
pub mod tiers;
