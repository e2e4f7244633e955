//! What a passport says of a message, in the form that is checked at run time.

use std::fmt;

use crate::compare::Scalar;
use crate::{Kind, Members, Value, excerpt};

#[derive(Clone, Debug, PartialEq)]
pub enum Schema {
    Anything,
    Int,
    /// A double or an integer.
    Float,
    Bool,
    String,
    /// A byte string, or text, since JSON has byte strings as text.
    Bytes,
    /// A number or a string, and only that one.
    Literal(Literal),
    Array(Box<Schema>),
    /// A value that may also be null, or absent.
    Optional(Box<Schema>),
    /// A list that starts with these.
    List(Vec<Schema>),
    /// A record that has at least these fields.
    Record(Vec<(String, Schema)>),
    /// A record with a single field, which is one of these unless the choice is open.
    Choice {
        variants: Vec<(String, Schema)>,
        is_open: bool,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub enum Literal {
    Integer(i128),
    Float(f64),
    Text(String),
}

/// Where a message breaks a schema, and how.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Misfit {
    /// Such as `.user.roles[2]`. It is empty for the message itself.
    path: String,
    /// What the message has at the path. `None` if there is nothing there.
    found: Option<String>,
    needed: String,
}

const LONGEST_SHOWN: usize = 120;

impl Schema {
    pub fn check(&self, value: Value<'_>) -> Result<(), Box<Misfit>> {
        let fits = match (self, value.kind()) {
            (Self::Anything, _) => true,
            (Self::Optional(_), Kind::Scalar) if value.scalar() == Scalar::Null => true,
            (Self::Optional(inner), _) => return inner.check(value),
            (Self::Int, Kind::Scalar) => value.integer().is_some(),
            (_, Kind::Scalar) => self.takes(&value.scalar()),
            (Self::Array(element), Kind::List) => return check_elements(element, value),
            (Self::List(elements), Kind::List) => {
                let members = value.members();
                return elements
                    .iter()
                    .enumerate()
                    .try_for_each(|(index, element)| {
                        let found = members.get(index).map(|member| member.value);
                        element
                            .check_member(found)
                            .map_err(|it| it.under(format_args!("[{index}]")))
                    });
            }
            (Self::Record(fields), Kind::Record) => return check_fields(fields, &value.members()),
            (Self::Choice { variants, is_open }, Kind::Record) => match &value.members()[..] {
                [only] => match variants
                    .iter()
                    .find(|(name, _)| name.as_bytes() == &*only.name)
                {
                    Some(variant) => {
                        return check_fields(std::slice::from_ref(variant), &value.members());
                    }
                    None => *is_open,
                },
                _ => false,
            },
            _ => false,
        };
        if fits {
            Ok(())
        } else {
            Err(self.misfit(Some(value)))
        }
    }

    fn takes(&self, scalar: &Scalar<'_>) -> bool {
        match (self, scalar) {
            (Self::Float, Scalar::Integer(_) | Scalar::Float(_))
            | (Self::Bool, Scalar::Bool(_))
            | (Self::String | Self::Bytes, Scalar::Text(_))
            | (Self::Bytes, Scalar::Bytes(_)) => true,
            (Self::Literal(Literal::Integer(wanted)), Scalar::Integer(found)) => wanted == found,
            (Self::Literal(Literal::Float(wanted)), Scalar::Float(found)) => wanted == found,
            (Self::Literal(Literal::Text(wanted)), Scalar::Text(found)) => wanted == found,
            _ => false,
        }
    }

    fn check_member(&self, value: Option<Value<'_>>) -> Result<(), Box<Misfit>> {
        match (value, self) {
            (Some(value), _) => self.check(value),
            (None, Self::Optional(_)) => Ok(()),
            (None, _) => Err(self.misfit(None)),
        }
    }

    #[cold]
    fn misfit(&self, found: Option<Value<'_>>) -> Box<Misfit> {
        let shows_value = matches!(self, Self::Literal(_));
        Box::new(Misfit {
            path: String::new(),
            found: found.map(|value| excerpt(&type_of(value, shows_value), LONGEST_SHOWN)),
            needed: excerpt(&self.to_string(), LONGEST_SHOWN),
        })
    }
}

/// Of two fields with one name, the later counts.
fn check_fields(fields: &[(String, Schema)], members: &Members<'_>) -> Result<(), Box<Misfit>> {
    fields.iter().try_for_each(|(name, schema)| {
        let member = members
            .iter()
            .rfind(|member| *member.name == *name.as_bytes());
        let checked = schema.check_member(member.map(|member| member.value));
        checked.map_err(|misfit| misfit.under(format_args!(".{name}")))
    })
}

fn check_elements(element: &Schema, list: Value<'_>) -> Result<(), Box<Misfit>> {
    let (mut index, mut checked) = (0, Ok(()));
    list.for_each_member(|member| {
        if checked.is_ok() {
            checked = element
                .check(member.value)
                .map_err(|it| it.under(format_args!("[{index}]")));
        }
        index += 1;
    });
    checked
}

/// The type of a value in a passport's words, one level deep.
fn type_of(value: Value<'_>, shows_value: bool) -> String {
    let briefly = |value: Value<'_>| match value.kind() {
        Kind::Record => "{…}".to_owned(),
        Kind::List => "[…]".to_owned(),
        Kind::Scalar => type_of(value, false),
    };
    const MOST_MEMBERS: usize = 20;
    let members = || value.members().into_iter().take(MOST_MEMBERS);
    match value.kind() {
        Kind::Record => {
            let fields = members().map(|it| {
                format!(
                    "{}: {}",
                    String::from_utf8_lossy(&it.name),
                    briefly(it.value)
                )
            });
            format!("{{{}}}", fields.collect::<Vec<_>>().join(", "))
        }
        Kind::List => format!(
            "[{}]",
            members()
                .map(|it| briefly(it.value))
                .collect::<Vec<_>>()
                .join(", ")
        ),
        Kind::Scalar if shows_value => value.encoding.show(value.bytes),
        Kind::Scalar => match value.scalar() {
            Scalar::Null => "null",
            Scalar::Bool(_) => "bool",
            Scalar::Integer(_) => "int",
            Scalar::Float(_) => "float",
            Scalar::Text(_) => "string",
            Scalar::Bytes(_) => "bytes",
        }
        .to_owned(),
    }
}

impl Misfit {
    #[cold]
    fn under(mut self: Box<Self>, step: fmt::Arguments<'_>) -> Box<Self> {
        self.path = format!("{step}{}", self.path);
        self
    }
}

impl fmt::Display for Misfit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.path.strip_prefix('.') {
            Some(path) => write!(f, "field `{path}`")?,
            None if self.path.is_empty() => f.write_str("the message")?,
            None => write!(f, "element `{}`", self.path)?,
        }
        let found = self.found.as_deref().unwrap_or("missing");
        write!(f, " is {found}, where {} is needed", self.needed)
    }
}

impl std::error::Error for Misfit {}

impl fmt::Display for Schema {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let labelled = |members: &[(String, Schema)]| {
            let members = members
                .iter()
                .map(|(name, schema)| format!("{name}: {schema}"));
            members.collect::<Vec<_>>().join(", ")
        };
        match self {
            Self::Anything => f.write_str("any"),
            Self::Int => f.write_str("int"),
            Self::Float => f.write_str("float"),
            Self::Bool => f.write_str("bool"),
            Self::String => f.write_str("string"),
            Self::Bytes => f.write_str("bytes"),
            Self::Literal(Literal::Integer(value)) => write!(f, "{value}"),
            Self::Literal(Literal::Float(value)) => write!(f, "{value:?}"),
            Self::Literal(Literal::Text(value)) => write!(f, "{value:?}"),
            Self::Array(element) => write!(f, "(array {element})"),
            Self::Optional(inner) => write!(f, "(option {inner})"),
            Self::List(elements) => {
                let elements: Vec<_> = elements.iter().map(Self::to_string).collect();
                write!(f, "[{}]", elements.join(", "))
            }
            Self::Record(fields) => write!(f, "{{{}}}", labelled(fields)),
            Self::Choice {
                variants,
                is_open: false,
            } if variants.is_empty() => f.write_str("none"),
            Self::Choice { variants, is_open } => {
                write!(
                    f,
                    "(: {}{} :)",
                    labelled(variants),
                    if *is_open { " || …" } else { "" }
                )
            }
        }
    }
}
