//! The values, heap and operators of kinx.
