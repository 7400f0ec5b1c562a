//! Links the `kinx` command at a fixed address on Linux.
//!
//! Relocating Cranelift's and the library's tables touches over a hundred pages, which is a large
//! part of a short script's run. The heap, the stacks and compiled code are still placed at random.

fn main() {
    let is = |name, value| std::env::var(name).is_ok_and(|actual| actual == value);
    let is_static =
        std::env::var("CARGO_CFG_TARGET_FEATURE").is_ok_and(|all| all.contains("crt-static"));
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") && !is_static {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
