//! The library of kinx.
