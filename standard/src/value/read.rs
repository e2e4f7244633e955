//! From JSON to values. serde would round numbers and lose their spelling.

use std::borrow::Cow;
use std::rc::Rc;

use ak_jq::{number, text};

use super::{Fields, Value};

/// It takes what jq's `fromjson` does. An error is the position at which the text stops being JSON.
pub fn read(json: &str) -> Result<Value, usize> {
    let mut reader = Reader { json, at: 0 };
    let value = reader.value().filter(|_| reader.peek().is_none());
    value.ok_or(reader.at)
}

/// Reads a checked message. If it is a record, it keeps only the fields with these names.
pub fn read_fields(json: &str, names: &[Rc<str>]) -> Result<Value, usize> {
    let (mut reader, mut fields) = (Reader { json, at: 0 }, Fields::default());
    if !reader.accept(b'{') {
        return read(json);
    }
    let read = reader.members(b'}', |reader| {
        let name = reader.name()?;
        match names.iter().find(|it| ***it == *name) {
            Some(name) => drop(fields.insert(name.clone(), reader.value()?)),
            None => reader.skip_value()?,
        }
        Some(())
    });
    read.map(|()| fields.into()).ok_or(reader.at)
}

/// The text of a checked message that is a record of that one field.
pub fn read_lone_text<'a>(json: &'a str, name: &str) -> Option<Cow<'a, str>> {
    let mut reader = Reader { json, at: 0 };
    (reader.accept(b'{') && reader.name()? == name).then_some(())?;
    reader.string().filter(|_| reader.accept(b'}'))
}

struct Reader<'a> {
    json: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match *self.json.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(byte),
            }
        }
    }

    #[inline]
    fn accept(&mut self, sign: u8) -> bool {
        let is_there = self.peek() == Some(sign);
        self.at += usize::from(is_there);
        is_there
    }

    fn value(&mut self) -> Option<Value> {
        Some(match self.peek()? {
            b'"' => Value::from(&*self.string()?),
            b'[' if self.accept(b'[') => {
                let mut items = Vec::new();
                self.members(b']', |reader| reader.value().map(|it| items.push(it)))?;
                Value::List(items.into())
            }
            b'{' if self.accept(b'{') => {
                let mut fields = Fields::with_capacity_and_hasher(7, Default::default());
                self.members(b'}', |reader| {
                    fields.insert(Rc::from(&*reader.name()?), reader.value()?);
                    Some(())
                })?;
                fields.into()
            }
            _ => match self.word() {
                "null" => Value::Null,
                "true" => Value::Bool(true),
                "false" => Value::Bool(false),
                word => Value::parse_number(word)?,
            },
        })
    }

    fn skip_value(&mut self) -> Option<()> {
        let mut depth = 0;
        loop {
            match self.peek()? {
                b'"' => drop(self.spelt_string()?),
                b'[' | b'{' => (depth, self.at) = (depth + 1, self.at + 1),
                b']' | b'}' => (depth, self.at) = (depth - 1, self.at + 1),
                b',' | b':' => self.at += 1,
                _ => self.word().get(..1).map(drop)?,
            }
            if depth == 0 {
                return Some(());
            }
        }
    }

    #[inline]
    fn members(
        &mut self,
        closing: u8,
        mut member: impl FnMut(&mut Self) -> Option<()>,
    ) -> Option<()> {
        if self.accept(closing) {
            return Some(());
        }
        loop {
            member(self)?;
            if !self.accept(b',') {
                return self.accept(closing).then_some(());
            }
        }
    }

    #[inline]
    fn name(&mut self) -> Option<Cow<'a, str>> {
        self.string().filter(|_| self.accept(b':'))
    }

    #[inline]
    fn word(&mut self) -> &'a str {
        let rest = &self.json[self.at..];
        let is_part =
            |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.');
        let length = rest.bytes().take_while(is_part).count();
        self.at += length;
        &rest[..length]
    }

    #[inline]
    fn string(&mut self) -> Option<Cow<'a, str>> {
        let (inside, has_escapes) = self.spelt_string()?;
        if !has_escapes {
            return Some(inside.into());
        }
        let mut unescaped = String::with_capacity(inside.len());
        text::unescape(inside, |it| unescaped += it).map(|()| unescaped.into())
    }

    /// What lies between the quotes, and whether that has escapes.
    #[inline]
    fn spelt_string(&mut self) -> Option<(&'a str, bool)> {
        self.accept(b'"').then_some(())?;
        let (bytes, start, mut has_escapes) = (self.json.as_bytes(), self.at, false);
        loop {
            self.at += text::plain_length(bytes.get(self.at..)?) + 1;
            match *bytes.get(self.at - 1)? {
                b'"' => return Some((&self.json[start..self.at - 1], has_escapes)),
                b'\\' => (has_escapes, self.at) = (true, self.at + 1),
                0x7F => {}
                _ => return None,
            }
        }
    }
}

impl Value {
    /// Reads a number as `tonumber` does.
    pub fn parse_number(text: &str) -> Option<Self> {
        if number::is_short_json(text.as_bytes()) {
            return Some(Self::of_number(text));
        }
        match number::respell(text) {
            Some(json) => Some(Self::of_number(&json)),
            // These are `nan` and `infinity`.
            None => text.parse().ok().map(Self::Double),
        }
    }
}
