//! The order in which nets are resolved. A wiring depends on the inside of the nets that it
//! uses: on which outputs they may cancel, and on what passes through them untouched.

use super::{Found, Scopes};
use crate::syntax::tree::{Inside, Net, NetId, Program};

/// The passports and the morphisms, which need only headers, and then every net after those that
/// it uses. A cycle is cut anywhere, and reported later.
pub fn users_last(program: &Program, scopes: &Scopes) -> Vec<NetId> {
    let used = |user: NetId| {
        let names = program.nets[user].used_names().into_iter();
        names.filter_map(move |name| match scopes.net(user, name) {
            Found::Net(net) => Some(net),
            Found::Ambiguous(..) => None,
            Found::Nothing => scopes.in_prelude(name),
        })
    };
    let mut is_seen: Vec<_> = program.nets.iter().map(Net::is_annotation).collect();
    let mut order: Vec<_> = (0..is_seen.len()).filter(|&net| is_seen[net]).collect();
    order.sort_by_key(|&net| !matches!(program.nets[net].inside, Inside::Passport(_)));
    let mut is_new = |net: NetId| !std::mem::replace(&mut is_seen[net], true);
    let mut path = Vec::new();
    for root in 0..program.nets.len() {
        if is_new(root) {
            path.push((root, used(root)));
        }
        while let Some((user, rest)) = path.last_mut() {
            match rest.find(|&net| is_new(net)) {
                Some(net) => path.push((net, used(net))),
                None => {
                    order.push(*user);
                    path.pop();
                }
            }
        }
    }
    order
}
