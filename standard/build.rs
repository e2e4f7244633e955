//! Doubles the stack in the component's own memory, which a long chain of `or` or `elif` needs to
//! be compiled.

fn main() {
    if std::env::var("CARGO_CFG_TARGET_FAMILY").is_ok_and(|family| family == "wasm") {
        println!("cargo::rustc-link-arg=-zstack-size={}", 2 << 20);
    }
}
