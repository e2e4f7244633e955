//! The least depths that satisfy a set of equations.
//!
//! All equations but one kind say `x = y + k`. Those are a union-find with offsets: the depths
//! of a class move together, and each class stays as low as it has been allowed to.
//!
//! The exception is a reductor's `out = max(in - 1, 0)`. While both sides are 0 it holds and
//! can wait. Once either is above 0 it means `in = out + 1`, and depths only rise, so it is an
//! ordinary equation from then on. In `net (a | b:1) connect <a|add|b> end` it waits until `b`
//! lifts the output to 1, and then lifts `a` to 2.
//!
//! Each such equation wakes at most twice, so solving always ends, in almost linear time.

use crate::Span;

/// An unknown plus a constant.
#[derive(Clone, Copy, Debug)]
pub struct Depth {
    unknown: usize,
    offset: i64,
}

impl Depth {
    pub fn plus(self, shift: i64) -> Self {
        Self {
            offset: self.offset + shift,
            ..self
        }
    }
}

/// Two depths cannot be made equal.
#[derive(Clone, Copy, Debug)]
pub struct Conflict {
    /// The least that each could be.
    pub depths: [i64; 2],
    /// The constant that keeps the lower one down, if one does.
    pub pin: Option<Span>,
    /// Whether an earlier conflict may be the cause of this one.
    pub is_cascading: bool,
}

#[derive(Default)]
pub struct Solver {
    unknowns: Vec<Unknown>,
}

enum Unknown {
    /// The unknown is equal to this depth.
    Link(Depth),
    Root(Class),
}

#[derive(Default)]
struct Class {
    /// The value of the root.
    least: i64,
    /// The length of the longest chain of links to the root.
    rank: u8,
    pin: Option<Span>,
    /// The input and output of each reductor that has a side in this class and is still at 0.
    waiting: Vec<(Depth, Depth)>,
    /// The class was lifted by an equation that then failed, so its value means nothing.
    is_poisoned: bool,
}

impl Solver {
    /// A new unknown, which may be any depth from 0 up.
    pub fn unknown(&mut self) -> Depth {
        self.add(Class::default())
    }

    pub fn constant(&mut self, value: i64, written: Span) -> Depth {
        self.add(Class {
            least: value,
            pin: Some(written),
            ..Class::default()
        })
    }

    /// `max(input - 1, 0)`.
    pub fn lowered(&mut self, input: Depth) -> Depth {
        if self.value(input) > 0 {
            return input.plus(-1);
        }
        let output = self.unknown();
        self.class_mut(input).waiting.push((input, output));
        self.class_mut(output).waiting.push((input, output));
        output
    }

    /// The value in the least solution of the equations so far.
    pub fn value(&self, depth: Depth) -> i64 {
        let (root, class) = self.find(depth);
        class.least + root.offset
    }

    /// Whether no further equation can change the value of `depth`.
    pub fn is_pinned(&self, depth: Depth) -> bool {
        self.find(depth).1.pin.is_some()
    }

    pub fn equate(&mut self, left: Depth, right: Depth) -> Result<(), Conflict> {
        let depths = [self.value(left), self.value(right)];
        let mut woken = Vec::new();
        let mut outcome = self.unite(left, right, &mut woken);
        while let Some((input, output)) = woken.pop() {
            if let Err(conflict) = self.unite(input, output.plus(1), &mut woken) {
                self.class_mut(left).is_poisoned = true;
                outcome = outcome.and(Err(Conflict { depths, ..conflict }));
            }
        }
        outcome
    }

    /// Makes two depths equal. On a conflict, no depth changes.
    fn unite(
        &mut self,
        left: Depth,
        right: Depth,
        woken: &mut Vec<(Depth, Depth)>,
    ) -> Result<(), Conflict> {
        let depths = [self.value(left), self.value(right)];
        let (low, high) = if depths[0] <= depths[1] {
            (left, right)
        } else {
            (right, left)
        };
        let ((low, low_class), (high, high_class)) = (self.find(low), self.find(high));
        let lift = (depths[0] - depths[1]).abs();
        if lift > 0 {
            let is_one_class = low.unknown == high.unknown;
            if is_one_class || low_class.pin.is_some() {
                let pin = low_class.pin.filter(|_| !is_one_class);
                return Err(Conflict {
                    depths,
                    pin,
                    is_cascading: low_class.is_poisoned || high_class.is_poisoned,
                });
            }
            let class = self.class_mut(low);
            class.least += lift;
            woken.append(&mut class.waiting);
        }
        if low.unknown != high.unknown {
            self.link(low, high);
        }
        Ok(())
    }

    /// Joins the classes of two depths that are equal and are given by their roots.
    fn link(&mut self, one: Depth, other: Depth) {
        let is_shorter = self.find(one).1.rank < self.find(other).1.rank;
        let (child, parent) = if is_shorter {
            (one, other)
        } else {
            (other, one)
        };
        let mut absorbed = std::mem::take(self.class_mut(child));
        self.unknowns[child.unknown] = Unknown::Link(parent.plus(-child.offset));
        let class = self.class_mut(parent);
        class.rank = class.rank.max(absorbed.rank + 1);
        class.pin = class.pin.or(absorbed.pin);
        class.is_poisoned |= absorbed.is_poisoned;
        class.waiting.append(&mut absorbed.waiting);
    }

    fn add(&mut self, class: Class) -> Depth {
        self.unknowns.push(Unknown::Root(class));
        Depth {
            unknown: self.unknowns.len() - 1,
            offset: 0,
        }
    }

    /// The same depth in terms of the root of its class.
    fn find(&self, mut depth: Depth) -> (Depth, &Class) {
        loop {
            match &self.unknowns[depth.unknown] {
                Unknown::Link(parent) => depth = parent.plus(depth.offset),
                Unknown::Root(class) => return (depth, class),
            }
        }
    }

    fn class_mut(&mut self, depth: Depth) -> &mut Class {
        let root = self.find(depth).0.unknown;
        match &mut self.unknowns[root] {
            Unknown::Root(class) => class,
            Unknown::Link(_) => unreachable!("`find` ends at a root"),
        }
    }
}
