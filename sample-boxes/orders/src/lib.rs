//! The arithmetic of the `orders` sample. The join and the windows are in `app.ak`, since
//! they need state and a box has none.

use astrakahn::Describe;
use serde::{Deserialize, Serialize};

/// An order, merged with its payment.
#[derive(Deserialize, Describe)]
pub struct PaidOrder {
    price_cents: u64,
    paid_cents: u64,
}

#[derive(Serialize, Deserialize, Describe)]
pub struct Totals {
    orders: u64,
    underpaid: u64,
    price_cents: u64,
    paid_cents: u64,
}

/// Makes the totals of one paid order.
#[astrakahn::transductor]
pub fn settle(
    PaidOrder {
        price_cents,
        paid_cents,
    }: PaidOrder,
) -> Totals {
    Totals {
        orders: 1,
        underpaid: (paid_cents < price_cents).into(),
        price_cents,
        paid_cents,
    }
}

/// Adds totals up.
#[astrakahn::reductor(category = "MU")]
pub fn total(a: Totals, b: Totals) -> Result<Totals, &'static str> {
    let sum = |a: u64, b| a.checked_add(b).ok_or("a total is too large");
    Ok(Totals {
        orders: sum(a.orders, b.orders)?,
        underpaid: sum(a.underpaid, b.underpaid)?,
        price_cents: sum(a.price_cents, b.price_cents)?,
        paid_cents: sum(a.paid_cents, b.paid_cents)?,
    })
}

#[cfg(test)]
mod tests {
    use astrakahn::testing::{TestBox, json};

    #[test]
    fn only_a_payment_below_the_price_counts_as_underpaid() {
        let paid = [99, 100, 101].map(|paid| json!({"price_cents": 100, "paid_cents": paid}));
        let outcome = TestBox::new("settle").run(paid);
        let underpaid: Vec<_> = outcome.outputs[0]
            .iter()
            .map(|totals| &totals["underpaid"])
            .collect();
        assert_eq!(underpaid, [1, 0, 0]);
    }
}
