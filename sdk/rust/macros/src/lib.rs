//! The macros of the `astrakahn` crate, which re-exports and documents them.
//!
//! Each attribute leaves its function as it is, and registers a box that calls it. They look at
//! how many arguments the function has, and leave the meaning of its types to the compiler.

#![deny(missing_docs)]
#![forbid(unsafe_code)]

mod describe;
mod expand;
mod options;
mod signature;
#[cfg(test)]
mod tests;

use proc_macro::TokenStream;

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Transductor,
    Inductor,
    Reductor,
}

/// Defined in `astrakahn-macros`. Use it as `astrakahn::transductor`.
#[proc_macro_attribute]
pub fn transductor(options: TokenStream, function: TokenStream) -> TokenStream {
    attribute(Kind::Transductor, options, function)
}

/// Defined in `astrakahn-macros`. Use it as `astrakahn::inductor`.
#[proc_macro_attribute]
pub fn inductor(options: TokenStream, function: TokenStream) -> TokenStream {
    attribute(Kind::Inductor, options, function)
}

/// Defined in `astrakahn-macros`. Use it as `astrakahn::reductor`.
#[proc_macro_attribute]
pub fn reductor(options: TokenStream, function: TokenStream) -> TokenStream {
    attribute(Kind::Reductor, options, function)
}

/// Defined in `astrakahn-macros`. Use it as `astrakahn::Describe`.
#[proc_macro_derive(Describe, attributes(serde))]
pub fn describe(item: TokenStream) -> TokenStream {
    let implementation = describe::derive(item.into());
    implementation
        .unwrap_or_else(syn::Error::into_compile_error)
        .into()
}

fn attribute(kind: Kind, options: TokenStream, mut function: TokenStream) -> TokenStream {
    let registration = expand::registration(kind, options.into(), function.clone().into());
    // The function stays even after an error, so that its callers add no errors of their own.
    function.extend(TokenStream::from(
        registration.unwrap_or_else(syn::Error::into_compile_error),
    ));
    function
}
