//! Puts the rows of a Parquet file together again from its columns, as JSON.
//!
//! Each value of a column has two levels. That of *definition* counts the optional and repeated
//! fields on its path that are there. That of *repetition* says in which list it starts an element.

use std::ops::Range;

use ak_message::{Bounds, write_json_string};
use parquet::basic::{ConvertedType, LogicalType, Repetition};
use parquet::schema::types::Type;

use super::columns::Column;
use super::values::{Meaning, Unusual};

/// How one field is put together.
pub(super) struct Field {
    /// A comma, its name as JSON, and a colon.
    pub key: Vec<u8>,
    pub node: Node,
}

pub(super) struct Node {
    /// Its columns, among those that are read.
    pub leaves: Range<usize>,
    /// Below this level of definition it is `null`.
    defined: i16,
    kind: Kind,
}

enum Kind {
    Leaf(Meaning),
    Record(Vec<Field>),
    /// With the level of repetition of its elements.
    List(i16, Box<Node>),
    /// The same, for entries of a key and a value.
    Map(i16, Box<[Node; 2]>),
}

/// The levels of what holds a field.
#[derive(Clone, Copy, Default)]
pub(super) struct Levels {
    defined: i16,
    repeated: i16,
}

/// A place in a column: the index of a level, and that of the next value.
#[derive(Clone, Copy, Default)]
pub(super) struct Place {
    pub level: usize,
    pub value: usize,
}

pub(super) struct Assembly<'a> {
    pub columns: &'a [Column],
    pub places: Vec<Place>,
    /// The first column of the row whose value is bad, and why.
    pub bad: Option<(usize, &'static str)>,
    /// The columns that have had a NaN or an infinity.
    pub not_finite: Vec<usize>,
}

const MISMATCHED: &str = "its columns do not agree with each other";

impl Field {
    /// `leaves` counts the columns so far.
    pub fn new(name: &str, field: &Type, levels: Levels, leaves: &mut usize) -> Self {
        let mut key = vec![b','];
        write_json_string(name, &mut key);
        key.push(b':');
        let node = Node::of_field(field, levels, leaves);
        Self { key, node }
    }
}

impl Levels {
    fn inside_list(self) -> Self {
        Self {
            defined: self.defined + 1,
            repeated: self.repeated + 1,
        }
    }
}

fn is_repeated(field: &Type) -> bool {
    let info = field.get_basic_info();
    info.has_repetition() && info.repetition() == Repetition::REPEATED
}

impl Node {
    pub fn as_leaf(&self) -> Option<(usize, Meaning)> {
        match self.kind {
            Kind::Leaf(meaning) => Some((self.leaves.start, meaning)),
            _ => None,
        }
    }

    fn of_field(field: &Type, mut levels: Levels, leaves: &mut usize) -> Self {
        if is_repeated(field) {
            let (inner, start) = (levels.inside_list(), *leaves);
            let kind = Kind::List(inner.repeated, Self::of_value(field, inner, leaves).into());
            return Self::new(start..*leaves, levels, kind);
        }
        levels.defined += i16::from(field.is_optional());
        Self::of_value(field, levels, leaves)
    }

    fn new(leaves: Range<usize>, Levels { defined, .. }: Levels, kind: Kind) -> Self {
        Self {
            leaves,
            defined,
            kind,
        }
    }

    /// `levels` count the field itself.
    fn of_value(field: &Type, levels: Levels, leaves: &mut usize) -> Self {
        let start = *leaves;
        if field.is_primitive() {
            *leaves += 1;
            return Self::new(start..*leaves, levels, Kind::Leaf(Meaning::of(field)));
        }
        let (info, inner) = (field.get_basic_info(), levels.inside_list());
        let is_list = info.converted_type() == ConvertedType::LIST
            || info.logical_type_ref() == Some(&LogicalType::List);
        let is_map = matches!(
            info.converted_type(),
            ConvertedType::MAP | ConvertedType::MAP_KEY_VALUE
        ) || info.logical_type_ref() == Some(&LogicalType::Map);
        let kind = match field.get_fields() {
            [entry] if is_repeated(entry) && (is_list || is_map) => {
                // Old writers have the element where the standard has a group round it.
                let is_old =
                    entry.name() == "array" || entry.name() == format!("{}_tuple", field.name());
                match if entry.is_group() {
                    entry.get_fields()
                } else {
                    &[]
                } {
                    [key, value] if is_map => {
                        let entry = [key, value].map(|it| Self::of_field(it, inner, leaves));
                        Kind::Map(inner.repeated, entry.into())
                    }
                    [element] if !is_old && !is_repeated(element) => Kind::List(
                        inner.repeated,
                        Self::of_field(element, inner, leaves).into(),
                    ),
                    _ => Kind::List(inner.repeated, Self::of_value(entry, inner, leaves).into()),
                }
            }
            fields => {
                let fields = fields
                    .iter()
                    .map(|it| Field::new(it.name(), it, levels, leaves));
                Kind::Record(fields.collect())
            }
        };
        Self::new(start..*leaves, levels, kind)
    }
}

impl Assembly<'_> {
    /// Appends the fields, each with a comma in front.
    #[inline]
    pub fn write_fields(&mut self, fields: &[Field], out: &mut Vec<u8>) {
        for Field { key, node } in fields {
            out.extend_from_slice(key);
            match node.kind {
                Kind::Leaf(meaning) => self.write_leaf(node, meaning, out),
                _ => self.write(node, out),
            }
        }
    }

    #[inline(always)]
    fn write_leaf(&mut self, node: &Node, meaning: Meaning, out: &mut Vec<u8>) {
        let leaf = node.leaves.start;
        let (column, place) = (&self.columns[leaf], &mut self.places[leaf]);
        let is_null = (column.definitions.get(place.level)).is_some_and(|it| *it < node.defined);
        place.level += 1;
        if is_null {
            return out.extend_from_slice(b"null");
        }
        let written = match place.value < column.value_count {
            true => column.values.write(place.value, meaning, out),
            false => Err(Unusual::Bad(MISMATCHED)),
        };
        place.value += 1;
        match written {
            Ok(()) => {}
            Err(Unusual::NotFinite) if self.not_finite.contains(&leaf) => {}
            Err(Unusual::NotFinite) => self.not_finite.push(leaf),
            Err(Unusual::Bad(why)) => _ = self.bad.get_or_insert((leaf, why)),
        }
    }

    fn write(&mut self, node: &Node, out: &mut Vec<u8>) {
        if node.leaves.is_empty() {
            return out.extend_from_slice(b"null");
        }
        let (first, start) = (node.leaves.start, out.len());
        let column = &self.columns[first];
        let defined = column.definitions.get(self.places[first].level);
        let defined = defined.copied().unwrap_or(node.defined);
        let (level, brackets) = match &node.kind {
            Kind::Leaf(meaning) => return self.write_leaf(node, *meaning, out),
            _ if defined < node.defined => return self.skip(node, b"null", out),
            Kind::Record(fields) => {
                self.write_fields(fields, out);
                out[start] = b'{';
                return out.push(b'}');
            }
            Kind::List(level, _) => (level, b"[]"),
            Kind::Map(level, _) => (level, b"{}"),
        };
        if defined == node.defined {
            return self.skip(node, brackets, out);
        }
        loop {
            out.push(b',');
            match &node.kind {
                Kind::Map(_, entry) => self.write_entry(entry, out),
                Kind::List(_, element) => self.write(element, out),
                Kind::Leaf(_) | Kind::Record(_) => {}
            }
            // A dictionary lets a short row stand for any amount of text.
            if out.len() - start > Bounds::WIDEST.bytes {
                self.bad
                    .get_or_insert((first, "it is longer than any message may be"));
                out.truncate(start + 1);
            }
            if column.repetitions.get(self.places[first].level) != Some(level) {
                break;
            }
        }
        out[start] = brackets[0];
        out.push(brackets[1]);
    }

    /// A key that is no text becomes its JSON.
    fn write_entry(&mut self, [key, value]: &[Node; 2], out: &mut Vec<u8>) {
        let start = out.len();
        self.write(key, out);
        if out.get(start) != Some(&b'"') {
            let json = out.split_off(start);
            write_json_string(&String::from_utf8_lossy(&json), out);
        }
        out.push(b':');
        self.write(value, out);
    }

    /// What is missing or empty has one level in each of its columns.
    fn skip(&mut self, node: &Node, json: &[u8], out: &mut Vec<u8>) {
        (self.places[node.leaves.clone()].iter_mut()).for_each(|place| place.level += 1);
        out.extend_from_slice(json);
    }
}
