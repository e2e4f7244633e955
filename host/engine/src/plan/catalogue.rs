//! Numbers the parts of a plan and of those inside it, so that a snapshot can refer to them.

use std::collections::HashMap;
use std::sync::Arc;

use super::{Kind, Plan};
use crate::vertex::Protocol;

/// What all the copies of a part share. Only its identity is used.
pub(crate) type Original = *const ();

pub(crate) fn original<T>(shared: &Arc<T>) -> Original {
    Arc::as_ptr(shared).cast()
}

pub(crate) struct Catalogue<'a> {
    pub kinds: Vec<&'a Kind>,
    numbers: HashMap<Original, usize>,
}

impl<'a> Catalogue<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let (mut kinds, mut numbers, mut pending) = (Vec::new(), HashMap::new(), vec![plan]);
        while let Some(plan) = pending.pop() {
            for part in &plan.parts {
                let shared = match &part.kind {
                    Kind::Input(_) | Kind::Output | Kind::Merge(_) => continue,
                    Kind::Box(place, _) => original(place),
                    Kind::Synchroniser(program) => original(program),
                    Kind::Gather(gathering) => original(gathering),
                    Kind::Customs(requirement) => original(requirement),
                    Kind::Series(series) => original(series),
                    Kind::Activations(recipe) => original(recipe),
                };
                if *numbers.entry(shared).or_insert(kinds.len()) < kinds.len() {
                    continue;
                }
                kinds.push(&part.kind);
                match &part.kind {
                    Kind::Series(series) => pending.push(&series.inside),
                    Kind::Activations(recipe) => match &recipe.protocol {
                        Protocol::Pure(_, inside) | Protocol::Separate(inside) => {
                            pending.push(inside)
                        }
                        Protocol::Morphism(it) => pending.extend([&it.whole, &it.fragmented]),
                    },
                    _ => {}
                }
            }
        }
        Self { kinds, numbers }
    }

    pub fn number(&self, original: Original) -> usize {
        self.numbers[&original]
    }
}
