//! The profiling interpreter of kinx.
