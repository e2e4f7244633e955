//! What an author says about a box: the attribute's options and the doc comment.

use proc_macro2::{Span, TokenStream};
use syn::ext::IdentExt;
use syn::parse::Parser;
use syn::{Error, Expr, ExprLit, ItemFn, Lit, LitStr, Result};

use crate::Kind;

const REDUCTOR_CATEGORIES: [&str; 5] = ["DO", "DU", "MO", "MS", "MU"];

pub(crate) struct Options {
    pub(crate) name: String,
    pub(crate) category: String,
    pub(crate) is_cbor: bool,
    pub(crate) passport: Option<String>,
    pub(crate) help: Option<String>,
    /// The parameters that a program may give by position. The host reads these only of its
    /// standard boxes, so `__positional = "first, second"` is no part of the SDK's API.
    pub(crate) positional: Vec<String>,
}

impl Options {
    pub(crate) fn parse(kind: Kind, tokens: TokenStream, function: &ItemFn) -> Result<Self> {
        let (mut name, mut category, mut encoding, mut passport) = (None, None, None, None);
        let mut positional = None;
        let parser = syn::meta::parser(|option| {
            let slot = match option.path.require_ident()?.to_string().as_str() {
                "name" => &mut name,
                "encoding" => &mut encoding,
                "passport" => &mut passport,
                "__positional" => &mut positional,
                "category" if kind == Kind::Reductor => &mut category,
                "category" => return Err(option.error("only a reductor has a choice of category")),
                _ if kind == Kind::Reductor => {
                    return Err(option
                        .error("the options are `category`, `name`, `encoding` and `passport`"));
                }
                _ => return Err(option.error("the options are `name`, `encoding` and `passport`")),
            };
            match slot.replace(option.value()?.parse::<LitStr>()?) {
                Some(_) => Err(option.error("this option is given twice")),
                None => Ok(()),
            }
        });
        parser.parse2(tokens)?;

        let ident = &function.sig.ident;
        let name = name.unwrap_or_else(|| LitStr::new(&ident.unraw().to_string(), ident.span()));
        Ok(Self {
            name: checked_name(&name)?,
            category: match kind {
                Kind::Transductor => "T".to_owned(),
                Kind::Inductor => "I".to_owned(),
                Kind::Reductor => checked_category(category)?,
            },
            is_cbor: encoding.as_ref().map_or(Ok(false), is_cbor)?,
            passport: passport.as_ref().map(LitStr::value),
            help: help(function),
            positional: positional.as_ref().map_or_else(Vec::new, names),
        })
    }
}

/// A program must be able to write the name.
fn checked_name(literal: &LitStr) -> Result<String> {
    let name = literal.value();
    let starts_well = name.starts_with(|first: char| !first.is_ascii_digit());
    if starts_well
        && name
            .chars()
            .all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
    {
        return Ok(name);
    }
    let rule = "the name of a box is ASCII letters, digits and `_`, and starts with no digit";
    Err(Error::new(literal.span(), rule))
}

fn checked_category(literal: Option<LitStr>) -> Result<String> {
    match literal {
        Some(given) if REDUCTOR_CATEGORIES.contains(&given.value().as_str()) => Ok(given.value()),
        _ => Err(Error::new(
            literal.map_or_else(Span::call_site, |given| given.span()),
            "a reductor needs `category = \"…\"`: DO or DU (dyadic: ordered or unordered), \
             or MO, MS or MU (monadic: ordered, segmented or unordered)",
        )),
    }
}

fn names(list: &LitStr) -> Vec<String> {
    let list = list.value();
    list.split(',').map(|name| name.trim().to_owned()).collect()
}

fn is_cbor(encoding: &LitStr) -> Result<bool> {
    match encoding.value().as_str() {
        "json" => Ok(false),
        "cbor" => Ok(true),
        _ => Err(Error::new(
            encoding.span(),
            "the encoding is \"json\" or \"cbor\"",
        )),
    }
}

/// The first line of the doc comment that has any text.
fn help(function: &ItemFn) -> Option<String> {
    let docs = function
        .attrs
        .iter()
        .filter(|attribute| attribute.path().is_ident("doc"));
    docs.filter_map(|doc| match &doc.meta.require_name_value().ok()?.value {
        Expr::Lit(ExprLit {
            lit: Lit::Str(text),
            ..
        }) => Some(text.value()),
        _ => None,
    })
    .find_map(|text| Some(text.trim().lines().next()?.trim_end().to_owned()))
}
