//! Looking into records and lists, and making changed copies. A member that is not touched stays
//! as the bytes that it came in.

use std::borrow::Cow;

use ak_jq::slice;
use ak_message::{Encoding, Members};

use super::compile::Name;
use super::value::{Field, Frame, Kind, Outcome, Stop, Value};

const BLANK: Field<'static> = (&[], Value::Null);

impl<'a> Frame<'a> {
    /// `None` if it is missing.
    #[inline(always)]
    pub fn find(&mut self, record: Value<'a>, name: &Name) -> Outcome<Option<Value<'a>>> {
        match record {
            Value::Message => {
                let range = self.spans[name.place].range();
                Ok(range.map(|it| Value::Json(&self.message[it])))
            }
            Value::Null => Ok(None),
            _ => self.search(record, name.text.as_bytes()),
        }
    }

    pub fn search(&mut self, record: Value<'a>, name: &[u8]) -> Outcome<Option<Value<'a>>> {
        match record {
            Value::Record(fields) => {
                self.spend(fields.len())?;
                Ok(fields.iter().find(|it| it.0 == name).map(|it| it.1))
            }
            _ if record.kind() == Kind::Record => {
                let mut found = None;
                self.json_of(record)?.for_each_member(|member| {
                    if *member.name == *name {
                        found = Some(Value::Json(member.value.bytes()));
                    }
                });
                Ok(found)
            }
            Value::Null => Ok(None),
            _ => Err(Stop::Error),
        }
    }

    #[inline(always)]
    pub fn field(&mut self, record: Value<'a>, name: &Name) -> Outcome<Value<'a>> {
        let found = self.find(record, name)?;
        self.member(found.unwrap_or(Value::Null))
    }

    pub fn index(&mut self, target: Value<'a>, key: Value<'a>) -> Outcome<Value<'a>> {
        let found = match (target.kind(), key) {
            (_, Value::Text(name)) => self.search(target, name)?,
            (Kind::List, _) => {
                let (index, items) = (self.number(key)?.to_f64(), self.items(target)?);
                slice::position(index, items.len()).map(|it| items[it])
            }
            (Kind::Null, _) => self.number(key).map(|_| None)?,
            _ => return self.number(key).and(Err(Stop::Error)),
        };
        self.member(found.unwrap_or(Value::Null))
    }

    fn json_of(&mut self, container: Value<'a>) -> Outcome<ak_message::Value<'a>> {
        let json = match container {
            Value::Message => self.message,
            Value::Json(json) => json,
            _ => return Err(Stop::Declined),
        };
        self.spend(json.len())?;
        Ok(ak_message::Value::new(Encoding::Json, json))
    }

    pub fn items(&mut self, list: Value<'a>) -> Outcome<&'a [Value<'a>]> {
        match list {
            Value::List(items) => self.spend(items.len()).map(|()| items),
            _ if list.kind() == Kind::List => {
                let members = self.json_of(list)?.members();
                let items = self.allocate(members.len(), Value::Null)?;
                for (item, member) in items.iter_mut().zip(members) {
                    *item = Value::Json(member.value.bytes());
                }
                Ok(items)
            }
            _ => Err(Stop::Declined),
        }
    }

    pub fn count(&mut self, container: Value<'a>) -> Outcome<usize> {
        match container.kind() {
            Kind::List => self.items(container).map(<[_]>::len),
            _ => self.fields(container).map(<[_]>::len),
        }
    }

    /// No two have the same name. `null` has none.
    pub fn fields(&mut self, record: Value<'a>) -> Outcome<&'a [Field<'a>]> {
        let members: Members<'a> = match record {
            Value::Record(fields) => return Ok(fields),
            Value::Null => return Ok(&[]),
            _ if record.kind() == Kind::Record => self.json_of(record)?.members(),
            _ => return Err(Stop::Declined),
        };
        let fields = self.allocate(members.len(), BLANK)?;
        for (field, member) in fields.iter_mut().zip(members) {
            let name = match member.name {
                Cow::Borrowed(name) => name,
                Cow::Owned(name) => self.arena.alloc_slice_copy(&name),
            };
            *field = (name, Value::Json(member.value.bytes()));
        }
        let is_message = matches!(record, Value::Message);
        if !(is_message && self.has_distinct_names.get()) {
            let names = self
                .arena
                .alloc_slice_fill_iter(fields.iter().map(|it| it.0));
            names.sort_unstable();
            if names.windows(2).any(|pair| pair[0] == pair[1]) {
                return Err(Stop::Declined);
            }
            self.has_distinct_names.update(|it| it || is_message);
        }
        Ok(fields)
    }

    /// `base + more`.
    pub fn merged(&mut self, base: &[Field<'a>], more: &[Field<'a>]) -> Outcome<Value<'a>> {
        let (fields, mut count) = (self.allocate(base.len() + more.len(), BLANK)?, base.len());
        fields[..count].copy_from_slice(base);
        for field in more {
            self.spend(count)?;
            let place = fields[..count].iter().position(|it| it.0 == field.0);
            fields[place.unwrap_or(count)] = *field;
            count += usize::from(place.is_none());
        }
        Ok(Value::Record(&fields[..count]))
    }

    /// A copy of `record` in which the field at `path` is what `change` makes of it.
    pub fn changed(
        &mut self,
        record: Value<'a>,
        path: &'a [Name],
        change: &mut dyn FnMut(&mut Self, Value<'a>) -> Outcome<Value<'a>>,
    ) -> Outcome<Value<'a>> {
        let Some((name, rest)) = path.split_first() else {
            return change(self, record);
        };
        let (fields, old) = (self.fields(record)?, self.field(record, name)?);
        let new = self.changed(old, rest, change)?;
        self.merged(fields, &[(name.text.as_bytes(), new)])
    }

    pub fn without(&mut self, record: Value<'a>, names: &[Name]) -> Outcome<Value<'a>> {
        if matches!(record, Value::Null) {
            return Ok(record);
        }
        let all = self.fields(record)?;
        self.spend(all.len() * names.len())?;
        let (kept, mut count) = (self.allocate(all.len(), BLANK)?, 0);
        for field in all {
            kept[count] = *field;
            count += usize::from(names.iter().all(|it| it.text.as_bytes() != field.0));
        }
        Ok(Value::Record(&kept[..count]))
    }
}
