//! Totals requests by route.

use std::collections::BTreeMap;

use astrakahn::{Describe, reductor, transductor};
use serde::{Deserialize, Serialize};

#[derive(Deserialize, Describe)]
struct Request {
    route: String,
    status: u16,
    bytes: u64,
}

#[derive(Default, Serialize, Deserialize, Describe)]
struct Totals {
    hits: u64,
    errors: u64,
    bytes: u64,
}

#[derive(Serialize, Deserialize, Describe)]
struct Tally {
    routes: BTreeMap<String, Totals>,
}

/// Makes a tally of one request.
#[transductor]
fn tally_one(request: Request) -> Tally {
    let totals = Totals {
        hits: 1,
        errors: u64::from(request.status >= 400),
        bytes: request.bytes,
    };
    Tally {
        routes: BTreeMap::from([(request.route, totals)]),
    }
}

/// Adds tallies together.
#[reductor(category = "MU")]
fn tally_all(mut a: Tally, b: Tally) -> Tally {
    for (route, more) in b.routes {
        let totals = a.routes.entry(route).or_default();
        totals.hits += more.hits;
        totals.errors += more.errors;
        totals.bytes = totals.bytes.saturating_add(more.bytes);
    }
    a
}
