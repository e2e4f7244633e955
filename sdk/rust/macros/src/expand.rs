//! Writes the code that registers a box, and calls its function from the right driver.
//!
//! No type of the author's is named here: all are inferred from the call. The `shape` module
//! of the `astrakahn` crate explains how a return value is then taken apart.

use proc_macro2::{Ident, Span, TokenStream};
use quote::{quote, quote_spanned};
use syn::spanned::Spanned;
use syn::{Error, ItemFn, Result, ReturnType};

use crate::Kind;
use crate::options::Options;
use crate::signature::{self, Arguments, owner_of};

/// The longest tuple that `Shape::list` takes.
const LONGEST_TUPLE: usize = 16;

pub(crate) fn registration(
    kind: Kind,
    options: TokenStream,
    item: TokenStream,
) -> Result<TokenStream> {
    let function: ItemFn = syn::parse2(item)
        .map_err(|error| Error::new(error.span(), "this attribute belongs on a function"))?;
    let Options {
        name,
        category,
        is_cbor,
        passport,
        help,
        positional,
    } = Options::parse(kind, options, &function)?;
    let step = Step {
        kind,
        function: &function.sig.ident,
        arguments: signature::check(kind, &function.sig)?,
        encoding: if is_cbor {
            quote!(__sdk::Cbor)
        } else {
            quote!(__sdk::Json)
        },
        returned: near(match &function.sig.output {
            ReturnType::Type(_, returned) => returned.span(),
            ReturnType::Default => function.sig.ident.span(),
        }),
    };

    let passport = match passport {
        Some(text) => quote!(::std::option::Option::Some(#text.into())),
        None => step.derive_passport(&category),
    };
    let help = match help {
        Some(text) => quote!(::std::option::Option::Some(#text)),
        None => quote!(::std::option::Option::None),
    };
    let (encoding, outputs, set_up) = (&step.encoding, step.count_outputs(), step.set_up());
    Ok(quote_spanned! {Span::mixed_site()=>
        const _: () = {
            use ::astrakahn::__private as __sdk;
            // Whether a plain layer is met depends on the return type.
            #[allow(unused_imports)]
            use __sdk::{Ordinary as _, Plain as _};

            __sdk::register! {
                __sdk::Definition {
                    name: #name,
                    category: #category,
                    encoding: <#encoding as __sdk::Encoding>::NAME,
                    passport: || #passport,
                    help: #help,
                    positional: &[#(#positional),*],
                    outputs: || #outputs,
                    set_up: |record, outputs| #set_up,
                }
            }
        };
    })
}

/// A span whose errors are shown at `place`, and whose variables cannot clash with the author's.
fn near(place: Span) -> Span {
    Span::mixed_site().located_at(place)
}

struct Step<'a> {
    kind: Kind,
    function: &'a Ident,
    arguments: Arguments<'a>,
    encoding: TokenStream,
    /// Where to show errors about the return type.
    returned: Span,
}

impl Step<'_> {
    /// An expression for the number of outputs.
    fn count_outputs(&self) -> TokenStream {
        let Self {
            function,
            returned,
            arguments,
            ..
        } = self;
        let all = arguments.operands.iter().chain(&arguments.parameters);
        let stand_ins = all.map(|_| quote!(__sdk::no_argument()?));
        let (first, outputs) = match self.kind {
            Kind::Transductor => (
                0_usize,
                self.list(quote_spanned!(*returned=> __sdk::Shape(value).option()?)),
            ),
            Kind::Inductor => (
                0,
                self.list(quote_spanned!(*returned=> __sdk::Shape(value).required_option()?)),
            ),
            Kind::Reductor => (
                1,
                quote_spanned!(*returned=> __sdk::List::pop(__sdk::Shape(value).list()).1),
            ),
        };
        let sends = self.sends(outputs);
        quote_spanned! {*returned=>
            #first + __sdk::count_outputs(|| {
                let value = __sdk::Shape(#function(#(#stand_ins),*)).result().ok()?;
                ::std::option::Option::Some(#sends)
            })
        }
    }

    /// An expression for the passport that the types of the operands and outputs give.
    fn derive_passport(&self, category: &str) -> TokenStream {
        let Self {
            function,
            returned,
            arguments,
            ..
        } = self;
        let operands = ["a", "b"].map(|name| Ident::new(name, near(*returned)));
        let stand_ins = match self.kind {
            Kind::Reductor => &operands[..],
            _ => &operands[..1],
        };
        let others = arguments.operands.len() - stand_ins.len() + arguments.parameters.iter().len();
        let others = vec![quote!(__sdk::no_argument()?); others];
        let outputs = match self.kind {
            Kind::Reductor => {
                quote_spanned!(*returned=> __sdk::List::pop(__sdk::Shape(value).list()).1)
            }
            _ => self.list(quote_spanned!(*returned=> __sdk::Shape(value).option()?)),
        };
        let add_element = quote_spanned! {*returned=>
            let (element, _rest) = _rest.pop();
            let (message, count) = element.outputs();
            __sdk::add_ports(&mut outputs, message.port(), count);
        };
        let add_elements = vec![add_element; LONGEST_TUPLE];
        quote_spanned! {*returned=> {
            #(let #stand_ins = __sdk::Probe::NEW;)*
            let _rest = __sdk::Probe::returned_by(|| {
                let value = #function(#(#stand_ins.argument()?,)* #(#others),*);
                let value = __sdk::Shape(value).result().ok()?;
                ::std::option::Option::Some(#outputs)
            });
            let mut outputs = ::std::vec::Vec::new();
            #(#add_elements)*
            __sdk::derive_passport(#category, &[#(#stand_ins.port()),*], &outputs)
        }}
    }

    /// An expression that sets the box up from `record` and `outputs`.
    fn set_up(&self) -> TokenStream {
        let Self {
            function,
            returned,
            encoding,
            arguments,
            ..
        } = self;
        let (parameters, pattern, last) = match arguments.parameters {
            Some(written) => {
                let name = Ident::new("parameters", near(written.span()));
                (quote!(_), quote!(#name), Some(name))
            }
            None => (quote!(__sdk::NoParameters), quote!(_), None),
        };
        let first = near(arguments.operands[0].span());
        let whole = near(function.span());
        let ok = quote!(::std::result::Result::Ok);
        let some = quote!(::std::option::Option::Some);
        let sends = self.sends(self.list(quote_spanned!(*returned=> value)));

        match self.kind {
            Kind::Transductor => {
                let input = quote_spanned!(first=> input.decode()?);
                let body = quote_spanned! {*returned=>
                    let value = __sdk::Shape(#function(#input, #last)).result();
                    let value = value.map_err(__sdk::reason)?;
                    match __sdk::Shape(value).option() {
                        #some(value) => outbox.stage(0, &#sends),
                        _ => #ok(()),
                    }
                };
                quote_spanned! {whole=>
                    __sdk::transductor::set_up::<#encoding, #parameters>(
                        record, outputs, |#pattern, input, outbox| { #body },
                    )
                }
            }
            Kind::Inductor => {
                let owner = owner_of(arguments.operands[0]);
                let body = quote_spanned! {*returned=>
                    let value = __sdk::Shape(#function(input, cursor, #last)).result();
                    let value = value.map_err(__sdk::reason)?;
                    let #some(value) = __sdk::Shape(value).required_option() else {
                        return #ok(__sdk::inductor::Progress::Finished);
                    };
                    outbox.stage(0, &#sends)?;
                    #ok(__sdk::inductor::Progress::Unfinished)
                };
                quote_spanned! {whole=>
                    __sdk::inductor::set_up::<#encoding, #parameters>(
                        record, outputs, |#pattern, induction| {
                            induction.run::<#owner, _>(|input, cursor, outbox| { #body })
                        },
                    )
                }
            }
            Kind::Reductor => {
                let second = near(arguments.operands[1].span());
                let operands = quote_spanned!(second=> __sdk::reductor::operands(a, b)?);
                let sends = self.sends(quote_spanned!(*returned=> others));
                let body = quote_spanned! {*returned=>
                    let (a, b) = #operands;
                    let value = __sdk::Shape(#function(a, b, #last)).result();
                    let value = value.map_err(__sdk::reductor::ReductorError::refuse)?;
                    let (result, others) = __sdk::List::pop(__sdk::Shape(value).list());
                    outbox.stage(1, &#sends).map_err(__sdk::reductor::ReductorError::refuse)?;
                    #ok(result)
                };
                quote_spanned! {first=>
                    __sdk::reductor::set_up::<#encoding, #parameters, _>(
                        record, outputs, |#pattern, a, b, outbox| { #body },
                    )
                }
            }
        }
    }

    /// An expression for the list of what `outputs` holds for each output.
    fn list(&self, outputs: TokenStream) -> TokenStream {
        quote_spanned!(self.returned=> __sdk::Shape(#outputs).list())
    }

    /// An expression that makes `Sends` of a list, by examining each of its elements.
    fn sends(&self, list: TokenStream) -> TokenStream {
        let mut sends = quote_spanned!(self.returned=> { let __sdk::End = rest; __sdk::End });
        for _ in 0..LONGEST_TUPLE {
            sends = quote_spanned! {self.returned=> {
                let (element, rest) = __sdk::List::pop(rest);
                (__sdk::Shape(element).slot(), #sends)
            }};
        }
        quote_spanned!(self.returned=> { let rest = #list; #sends })
    }
}
