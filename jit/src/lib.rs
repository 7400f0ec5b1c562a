//! The optimizing compiler of kinx.
