//! What each step means, as a plain function of whole streams of records.

use std::cmp::Ordering;

use serde_json::{Value, json};

use crate::boxes::definition;
use crate::model;
use crate::stream::Item;

/// The `a` of a dyadic reductor.
pub const START: i64 = 2;

#[derive(Clone, Debug)]
pub enum Step {
    /// The prefix of a pure net around the box, the box, and `expire`.
    By(&'static str, &'static str, Option<i64>),
    /// `size`, `every` and `late`.
    Windows(i64, i64, i64),
    Aggregate {
        has_key: bool,
    },
    Sort,
    Top(usize),
    Distinct(Option<i64>),
    Lookup {
        keeps: bool,
        is_live: bool,
    },
}

/// Each list with the mark after it. The last has `@0`, or `None` if a fault ends it.
pub type Lists = Vec<(Vec<Value>, Option<u32>)>;

/// A fault has ended the stream.
struct Broken;

pub struct Model<'a> {
    pub table: &'a [Value],
    /// The `n` of each message that has been set aside, if the run does that.
    pub dead_letters: Option<Vec<i64>>,
    pub outputs: [Lists; 2],
}

/// The order of jq, for the kinds of value that these tests have.
pub fn compare(a: &Value, b: &Value) -> Ordering {
    let rank = |value: &Value| {
        (
            value.is_string(),
            value.as_f64(),
            value.as_str().map(str::to_owned),
        )
    };
    rank(a).partial_cmp(&rank(b)).unwrap()
}

fn same(a: &Value, b: &Value) -> bool {
    compare(a, b).is_eq()
}

fn time(message: &Value) -> i64 {
    message["t"].as_i64().unwrap()
}

fn with(message: &Value, name: &str, value: Value) -> Value {
    let mut message = message.clone();
    message[name] = value;
    message
}

struct Session {
    key: Value,
    latest: i64,
    numbers: Vec<i64>,
}

/// Takes out the sessions that have expired, the oldest first.
fn expired(sessions: &mut Vec<Session>, clock: i64, expire: Option<i64>) -> Vec<Session> {
    let is_over = |it: &mut Session| expire.is_some_and(|expire| clock - it.latest > expire);
    let mut over = Vec::from_iter(sessions.extract_if(.., is_over));
    over.sort_by_key(|it| it.latest);
    over
}

/// Gives the session of a message, and whether that is new.
fn session_of<'a>(sessions: &'a mut Vec<Session>, message: &Value) -> (&'a mut Session, bool) {
    let (key, latest) = (message["k"].clone(), message["t"].as_i64().unwrap_or(0));
    let known = sessions.iter().position(|it| same(&it.key, &key));
    let numbers = Vec::new();
    sessions.extend(known.is_none().then_some(Session {
        key,
        latest,
        numbers,
    }));
    let index = known.unwrap_or(sessions.len() - 1);
    sessions[index].latest = sessions[index].latest.max(latest);
    (&mut sessions[index], known.is_none())
}

/// What a reductor makes of one list: its outputs, the messages set aside, and whether it broke.
fn reduce(name: &str, numbers: &[i64], sets_aside: bool) -> (Vec<Vec<i64>>, Vec<i64>, bool) {
    let stream = |numbers: &[i64]| model::Stream {
        items: numbers.iter().copied().map(Item::Number).collect(),
        is_broken: false,
    };
    let (definition, mut letters) = (definition(name), Vec::new());
    let inputs = [stream(&[START]), stream(numbers)];
    let inputs = &inputs[2 - definition.category.inputs()..];
    let outputs = model::apply(definition, inputs, sets_aside.then_some(&mut letters));
    let numbers = |output: &model::Stream| {
        model::lists(output)
            .into_iter()
            .flat_map(|it| it.0)
            .collect()
    };
    (
        outputs.iter().map(numbers).collect(),
        letters,
        outputs[0].is_broken,
    )
}

impl Model<'_> {
    /// Makes `outputs` what `step` sends for `input`.
    pub fn apply(&mut self, step: &Step, input: &Lists) {
        self.outputs = [(); 2].map(|()| vec![(Vec::new(), None)]);
        let _ = input.iter().try_for_each(|(list, mark)| {
            let is_whole = mark.is_some();
            match *step {
                Step::By(_, name, expire) => self.by(name, expire, list, is_whole),
                Step::Windows(size, every, late) => {
                    self.windows([size, every, late], list, is_whole)
                }
                Step::Aggregate { has_key } => self.aggregate(has_key, list, is_whole),
                Step::Sort => self.sort(&[("k", false), ("n", true)], usize::MAX, list, is_whole),
                Step::Top(most) => self.sort(&[("t", true)], most, list, is_whole),
                Step::Distinct(expire) => self.distinct(expire, list),
                Step::Lookup { keeps, is_live } => self.lookup(keeps, is_live, list),
            }?;
            let deeper = matches!(step, Step::Windows(..));
            self.mark(mark.ok_or(Broken)? + u32::from(deeper && *mark > Some(0)));
            Ok::<_, Broken>(())
        });
    }

    fn send(&mut self, output: usize, message: Value) {
        self.outputs[output].last_mut().unwrap().0.push(message);
    }

    fn mark(&mut self, depth: u32) {
        for output in &mut self.outputs {
            output.last_mut().unwrap().1 = Some(depth);
            output.extend((depth > 0).then_some((Vec::new(), None)));
        }
    }

    fn fault(&mut self, message: &Value) -> Result<(), Broken> {
        self.dead_letters
            .as_mut()
            .ok_or(Broken)?
            .push(message["n"].as_i64().unwrap_or(0));
        Ok(())
    }

    /// Whether the message has these fields. If not, that is a fault.
    fn has(&mut self, message: &Value, fields: &[&str]) -> Result<bool, Broken> {
        let has_all = fields.iter().all(|name| message.get(name).is_some());
        if has_all {
            Ok(true)
        } else {
            self.fault(message).map(|()| false)
        }
    }

    fn by(
        &mut self,
        name: &str,
        expire: Option<i64>,
        list: &[Value],
        is_whole: bool,
    ) -> Result<(), Broken> {
        let (mut sessions, mut clock, sets_aside) =
            (Vec::new(), i64::MIN, self.dead_letters.is_some());
        let finish = |model: &mut Self, session: Session| {
            for n in &reduce(name, &session.numbers, sets_aside).0[0] {
                model.send(0, json!({"k": session.key, "n": n}));
            }
        };
        for message in list {
            if !self.has(message, &["k", "t"][..1 + usize::from(expire.is_some())])? {
                continue;
            }
            clock = clock.max(message["t"].as_i64().unwrap_or(0));
            expired(&mut sessions, clock, expire)
                .into_iter()
                .for_each(|it| finish(self, it));
            let (session, _) = session_of(&mut sessions, message);
            let (sent, letters, _) = reduce(name, &session.numbers, sets_aside);
            session.numbers.push(message["n"].as_i64().unwrap());
            let (now_sent, now_letters, is_broken) = reduce(name, &session.numbers, sets_aside);
            if is_broken {
                return Err(Broken);
            }
            self.dead_letters
                .iter_mut()
                .for_each(|all| all.extend(&now_letters[letters.len()..]));
            for n in now_sent
                .get(1)
                .map_or(&[][..], |side| &side[sent[1].len()..])
            {
                self.send(1, json!({"k": session.key, "n": n}));
            }
        }
        sessions
            .into_iter()
            .filter(|_| is_whole)
            .for_each(|it| finish(self, it));
        Ok(())
    }

    fn windows(
        &mut self,
        [size, every, late]: [i64; 3],
        list: &[Value],
        is_whole: bool,
    ) -> Result<(), Broken> {
        let mut windows = std::collections::BTreeMap::<i64, Vec<Value>>::new();
        let (mut clock, mut went_on) = (i64::MIN / 2, Ok(()));
        let is_closed = |start: i64, clock: i64| clock >= start + size + late;
        for message in list {
            went_on = self.has(message, &["t"]).and_then(|has_time| {
                let Some(time) = has_time.then(|| time(message)) else {
                    return Ok(());
                };
                clock = clock.max(time);
                let mut starts = (time - size + 1..=time).filter(|start| start % every == 0);
                if starts.clone().any(|start| is_closed(start, clock)) {
                    return self.fault(message);
                }
                let add = |start| {
                    windows
                        .entry(start)
                        .or_default()
                        .push(with(message, "window", json!(start)))
                };
                starts.by_ref().for_each(add);
                Ok(())
            });
            if went_on.is_err() {
                break;
            }
        }
        let (is_whole, count) = (is_whole && went_on.is_ok(), windows.len());
        for (index, (start, messages)) in windows.into_iter().enumerate() {
            // The oldest window that is still open has been passing on its messages.
            if is_whole || is_closed(start - every, clock) {
                messages.into_iter().for_each(|it| self.send(0, it));
            }
            if is_closed(start, clock) || is_whole && index + 1 < count {
                self.mark(1);
            }
        }
        went_on
    }

    fn aggregate(&mut self, has_key: bool, list: &[Value], is_whole: bool) -> Result<(), Broken> {
        let mut groups = Vec::from_iter((!has_key).then_some((Value::Null, Vec::new())));
        for message in list {
            if self.has(message, &["k"][..has_key.into()])? {
                match groups
                    .iter_mut()
                    .find(|it| !has_key || same(&it.0, &message["k"]))
                {
                    Some(group) => group.1.push(message),
                    None => groups.push((message["k"].clone(), vec![message])),
                }
            }
        }
        for (key, group) in groups.into_iter().filter(|_| is_whole) {
            let known = |name: &str| {
                Vec::from_iter(group.iter().map(|it| &it[name]).filter(|it| !it.is_null()))
            };
            let (xs, mut sorted) = (known("x"), known("x"));
            sorted.sort_by(|a, b| compare(a, b));
            sorted.dedup_by(|a, b| same(a, b));
            let mut ns = Vec::from_iter(known("n").iter().map(|it| it.as_i64().unwrap()));
            ns.sort_unstable();
            let middle = |n: usize| (ns[(n - 1) / 2] + ns[n / 2]) as f64 / 2.0;
            let mut result = json!({
                "n": group.len(),
                "t": known("t").iter().map(|it| it.as_i64()).max(),
                "known": xs.len(),
                "kinds": sorted.len(),
                "x": sorted.first(),
                "first": xs.first(),
                "last": xs.last(),
                "all": Some(&xs).filter(|it| !it.is_empty()),
                "sum": (!ns.is_empty()).then(|| ns.iter().sum::<i64>()),
                "median": (!ns.is_empty()).then(|| middle(ns.len())),
            });
            if has_key {
                result["k"] = key;
            }
            self.send(0, result);
        }
        Ok(())
    }

    fn sort(
        &mut self,
        key: &[(&str, bool)],
        most: usize,
        list: &[Value],
        is_whole: bool,
    ) -> Result<(), Broken> {
        let mut kept = Vec::new();
        for message in list {
            if self.has(message, &Vec::from_iter(key.iter().map(|it| it.0)))? {
                kept.push(message.clone());
            }
        }
        for (name, is_descending) in key.iter().rev() {
            kept.sort_by(|a, b| {
                let order = compare(&a[name], &b[name]);
                let order = if *is_descending {
                    order.reverse()
                } else {
                    order
                };
                a[name].is_null().cmp(&b[name].is_null()).then(order)
            });
        }
        kept.into_iter()
            .take(most)
            .filter(|_| is_whole)
            .for_each(|it| self.send(0, it));
        Ok(())
    }

    fn distinct(&mut self, expire: Option<i64>, list: &[Value]) -> Result<(), Broken> {
        let (mut sessions, mut clock) = (Vec::new(), i64::MIN);
        for message in list {
            if self.has(message, &["k", "t"][..1 + usize::from(expire.is_some())])? {
                clock = clock.max(message["t"].as_i64().unwrap_or(0));
                expired(&mut sessions, clock, expire);
                if session_of(&mut sessions, message).1 {
                    self.send(0, message.clone());
                }
            }
        }
        Ok(())
    }

    fn lookup(&mut self, keeps: bool, is_live: bool, list: &[Value]) -> Result<(), Broken> {
        for message in list {
            if !self.has(message, &["k"])? {
                continue;
            }
            let matches = |row: &&Value| !row["id"].is_null() && same(&row["id"], &message["k"]);
            let mut names = Vec::from_iter(
                self.table
                    .iter()
                    .filter(matches)
                    .map(|row| row["name"].clone()),
            );
            names.drain(
                ..names
                    .len()
                    .saturating_sub(if is_live { 1 } else { usize::MAX }),
            );
            names.extend((keeps && names.is_empty()).then_some(Value::Null));
            names
                .into_iter()
                .for_each(|name| self.send(0, with(message, "name", name)));
        }
        Ok(())
    }
}
