//! `#[derive(Describe)]`: lays a type out as serde's derives do, once for each direction.

mod attributes;

use proc_macro2::TokenStream;
use quote::{ToTokens, quote};
use syn::ext::IdentExt;
use syn::{Data, DeriveInput, Error, Field, Fields, Result, Variant, parse_quote};

use attributes::{Attributes, Direction, field_name, variant_name};

pub(crate) fn derive(item: TokenStream) -> Result<TokenStream> {
    let mut item: DeriveInput = syn::parse2(item)?;
    let read = Layout(Direction::Read).item(&item)?;
    let write = Layout(Direction::Write).item(&item)?;
    let term = if read.to_string() == write.to_string() {
        read
    } else {
        quote!(match __direction {
            ::astrakahn::Direction::Read => #read,
            ::astrakahn::Direction::Write => #write,
        })
    };
    for parameter in item.generics.type_params_mut() {
        parameter.bounds.push(parse_quote!(::astrakahn::Describe));
    }
    let (name, (generics, arguments, bounds)) = (&item.ident, item.generics.split_for_impl());
    Ok(quote! {
        #[automatically_derived]
        impl #generics ::astrakahn::Describe for #name #arguments #bounds {
            fn term(direction: ::astrakahn::Direction) -> ::astrakahn::Term {
                #[allow(unused_imports)]
                use ::astrakahn::__private::{self as __sdk, Ordinary as _};
                __sdk::named(::std::any::type_name::<Self>(), direction, |__direction| #term)
            }
        }
    })
}

fn any() -> TokenStream {
    quote!(::astrakahn::Term::Any)
}

fn empty_record() -> TokenStream {
    quote!(__sdk::Fields::new(__direction))
}

/// Writes expressions for terms.
struct Layout(Direction);

impl Layout {
    fn item(&self, item: &DeriveInput) -> Result<TokenStream> {
        let outer = Attributes::parse(&item.attrs, self.0);
        Ok(match &item.data {
            Data::Union(_) => return Err(Error::new(item.ident.span(), "a union is no message")),
            _ if outer.is_opaque => any(),
            Data::Struct(data) if outer.is_transparent => self.transparent(&data.fields),
            Data::Struct(data) => {
                let fields = self.fields(
                    &data.fields,
                    outer.rename_all.as_deref(),
                    outer.may_be_absent,
                );
                match outer.tag.filter(|_| self.0 == Direction::Write) {
                    Some(tag) => tagged(&tag, &fields),
                    None => fields,
                }
            }
            Data::Enum(data) => {
                let variants = data.variants.iter();
                let mut terms = variants.filter_map(|variant| self.variant(variant, &outer));
                let first = terms.next().unwrap_or_else(any);
                let others: Vec<_> = terms.collect();
                quote!({
                    let term = #first;
                    #(let term = term.or(#others);)*
                    term
                })
            }
        })
    }

    fn variant(&self, variant: &Variant, outer: &Attributes) -> Option<TokenStream> {
        let own = Attributes::parse(&variant.attrs, self.0);
        if own.is_skipped {
            return None;
        }
        let is_unit = match &variant.fields {
            Fields::Unnamed(fields) if fields.unnamed.len() == 1 => {
                self.kept(&variant.fields).is_empty()
            }
            fields => matches!(fields, Fields::Unit),
        };
        let rule = own.rename_all.as_ref().or(outer.rename_all_fields.as_ref());
        let content = self.fields(&variant.fields, rule.map(String::as_str), false);
        let record = empty_record();
        Some(match (&outer.tag, &outer.content) {
            _ if own.is_opaque => any(),
            _ if own.is_untagged || outer.is_untagged => content,
            (Some(tag), _) if is_unit => quote!(#record.tag(#tag).finish()),
            (Some(tag), Some(name)) => quote!(#record.tag(#tag).field(&[#name], #content).finish()),
            (Some(tag), None) => tagged(tag, &content),
            // It is read from `"Name"`, and also from `{"Name": null}`.
            _ if is_unit && self.0 == Direction::Read => any(),
            _ if is_unit => quote!(::astrakahn::Term::String),
            _ => {
                let name = variant.ident.unraw().to_string();
                let names = own.names(variant_name(&name, outer.rename_all.as_deref()));
                quote!(__sdk::choice(&[#(#names),*], #content))
            }
        })
    }

    fn fields(&self, fields: &Fields, rule: Option<&str>, have_defaults: bool) -> TokenStream {
        let kept = self.kept(fields);
        let varies = have_defaults || kept.iter().any(|(_, own)| own.may_be_absent);
        match (fields, &kept[..]) {
            (Fields::Named(_), _) => {
                let record = empty_record();
                let member = |(field, own): &(&Field, _)| member(field, own, rule, have_defaults);
                let members = kept.iter().map(member);
                quote!(#record #(#members)* .finish())
            }
            (_, [(field, own)]) if fields.len() == 1 => term(field, own),
            (_, [_, ..]) if !varies => {
                let terms = kept.iter().map(|(field, own)| term(field, own));
                quote!(::astrakahn::Term::List(::std::vec![#(#terms),*]))
            }
            _ => any(),
        }
    }

    /// serde passes over a `PhantomData`, and in reading over a field with a default.
    fn transparent(&self, fields: &Fields) -> TokenStream {
        let mut kept = self.kept(fields);
        kept.retain(|(field, own)| {
            let is_marker = field
                .ty
                .to_token_stream()
                .to_string()
                .contains("PhantomData");
            !(is_marker || own.may_be_absent && self.0 == Direction::Read)
        });
        match &kept[..] {
            [(field, own)] => term(field, own),
            _ => any(),
        }
    }

    /// The fields that are not skipped.
    fn kept<'a>(&self, fields: &'a Fields) -> Vec<(&'a Field, Attributes)> {
        let with_attributes = |field: &'a Field| (field, Attributes::parse(&field.attrs, self.0));
        let all = fields.iter().map(with_attributes);
        all.filter(|(_, own)| !own.is_skipped).collect()
    }
}

/// A record with a tag, and the fields of `content` beside it.
fn tagged(tag: &str, content: &TokenStream) -> TokenStream {
    let record = empty_record();
    quote!(#record.tag(#tag).flatten(#content).finish())
}

/// The call that adds a named field to a record.
fn member(field: &Field, own: &Attributes, rule: Option<&str>, has_default: bool) -> TokenStream {
    let mut term = term(field, own);
    if own.may_be_absent || has_default && !own.is_flattened {
        term.extend(quote!(.optional()));
    }
    match &field.ident {
        Some(name) if !own.is_flattened => {
            let names = own.names(field_name(&name.unraw().to_string(), rule));
            quote!(.field(&[#(#names),*], #term))
        }
        _ => quote!(.flatten(#term)),
    }
}

fn term(field: &Field, own: &Attributes) -> TokenStream {
    if own.is_opaque {
        return any();
    }
    let written = &field.ty;
    quote!(__sdk::Probe::<#written>::NEW.term(__direction))
}
