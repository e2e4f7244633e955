//! Boxes that trap on 13. Their results show any message that is lost, repeated or moved.

use astrakahn::inductor;
use serde::{Deserialize, Serialize};

use crate::{Number, reductors};

#[derive(Serialize, Deserialize)]
struct List {
    xs: Vec<i64>,
}

/// Sends n and then −n, but traps between the two.
#[inductor]
fn mirror(start: &Number, sent: &mut usize) -> Option<Number> {
    assert!(start.n != 13 || *sent == 0, "unlucky");
    *sent += 1;
    [start.n, -start.n].get(*sent - 1).map(|&n| Number { n })
}

fn append(mut a: List, b: List) -> List {
    assert!(a.xs != [13] && b.xs != [13], "unlucky");
    a.xs.extend(b.xs);
    a
}

reductors!(append(List): append_mo "MO", append_ms "MS", append_mu "MU", append_do "DO", append_du "DU");
