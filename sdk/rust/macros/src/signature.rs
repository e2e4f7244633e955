//! Checks that a function has the arguments of its kind of box.

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::{Error, FnArg, GenericParam, Result, ReturnType, Safety, Signature, Type};

use crate::Kind;

/// How an argument must be passed. A reference has to be written as one.
#[derive(Clone, Copy)]
enum Passing {
    Value,
    Shared,
    Mutable,
}

impl Kind {
    /// The arguments before the parameters, and how to tell the author about them.
    fn arguments(self) -> (&'static [Passing], &'static str) {
        match self {
            Self::Transductor => (&[Passing::Value], "a transductor takes `(input: T)`"),
            Self::Inductor => (
                &[Passing::Shared, Passing::Mutable],
                "an inductor takes `(input: &T, cursor: &mut C)`",
            ),
            Self::Reductor => (&[Passing::Value; 2], "a reductor takes `(a: A, b: B)`"),
        }
    }
}

pub(crate) struct Arguments<'a> {
    /// The types of the arguments before the parameters.
    pub(crate) operands: Vec<&'a Type>,
    pub(crate) parameters: Option<&'a Type>,
}

pub(crate) fn check(kind: Kind, signature: &Signature) -> Result<Arguments<'_>> {
    if let Some(token) = &signature.asyncness {
        return Err(Error::new_spanned(
            token,
            "a box cannot be `async`: it never waits",
        ));
    }
    if let Safety::Unsafe(token) = &signature.safety {
        return Err(Error::new_spanned(
            token,
            "a box cannot be `unsafe` to call",
        ));
    }
    let mut generics = signature.generics.params.iter();
    if let Some(generic) = generics.find(|generic| !matches!(generic, GenericParam::Lifetime(_))) {
        return Err(Error::new_spanned(
            generic,
            "a box can be generic only over lifetimes",
        ));
    }
    if kind != Kind::Transductor && matches!(signature.output, ReturnType::Default) {
        let rule = match kind {
            Kind::Inductor => "an inductor returns `Some(outputs)` from each step, and then `None`",
            _ => "a reductor returns its next `a`",
        };
        return Err(Error::new_spanned(signature, rule));
    }

    let (passing, usage) = kind.arguments();
    let misuse = |tokens: &dyn ToTokens| {
        Error::new_spanned(
            tokens,
            format!("{usage}, and then `parameters: &P` if it has any"),
        )
    };
    let mut operands = Vec::new();
    let mut expected = passing.iter().copied().chain([Passing::Shared]);
    for argument in &signature.inputs {
        match (argument, expected.next()) {
            (FnArg::Typed(typed), Some(passing)) if may_be(passing, &typed.ty) => {
                operands.push(&*typed.ty);
            }
            (FnArg::Receiver(receiver), _) => {
                return Err(Error::new_spanned(
                    receiver,
                    "a box is a free function, not a method",
                ));
            }
            _ => return Err(misuse(argument)),
        }
    }
    if operands.len() < passing.len() {
        return Err(misuse(signature));
    }
    let parameters = operands.split_off(passing.len()).pop();
    Ok(Arguments {
        operands,
        parameters,
    })
}

fn may_be(passing: Passing, written: &Type) -> bool {
    match (passing, ungrouped(written)) {
        (_, Type::ImplTrait(_)) => false,
        (Passing::Mutable, Type::Reference(reference)) => reference.mutability.is_some(),
        (_, Type::Reference(reference)) => reference.mutability.is_none(),
        (passing, _) => matches!(passing, Passing::Value),
    }
}

/// The type in which to keep what an inductor is lent as `written`: `_`, unless that has no size.
pub(crate) fn owner_of(written: &Type) -> TokenStream {
    let Type::Reference(reference) = ungrouped(written) else {
        return quote!(_);
    };
    match ungrouped(&reference.elem) {
        Type::Slice(_) => quote!(::std::vec::Vec<_>),
        Type::Path(named) if named.path.is_ident("str") => quote!(::std::string::String),
        _ => quote!(_),
    }
}

/// A type that came through `macro_rules!` is in invisible brackets.
fn ungrouped(written: &Type) -> &Type {
    match written {
        Type::Group(group) => ungrouped(&group.elem),
        Type::Paren(parenthesised) => ungrouped(&parenthesised.elem),
        _ => written,
    }
}
