//! The SSA form of kinx and its passes.
