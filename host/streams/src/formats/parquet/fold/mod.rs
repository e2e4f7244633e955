//! Adds up the rows of a batch by their key, on its columns. [`Folding`] says what is sent then.
//!
//! A batch with anything in it that the network might treat otherwise is sent row by row.

mod filters;
mod views;

use std::io::Write;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use ak_message::{Folding, Pick};

use super::columns::Rows;
use super::footer::Selection;
use super::values::write_decimal;
use views::{Amounts, View};

/// With more keys than one for so many rows, folding saves too little.
const ROWS_PER_KEY: usize = 4;
const MOST_SLOTS: usize = 1 << 18;
/// The group of a row that is not sent and adds nothing, or that is sent by itself.
const NO_GROUP: u32 = 0;

/// A row that is sent, with the text of the subtotal that rides on it.
pub(super) struct Sent {
    pub row: usize,
    pub subtotal: Option<Vec<u8>>,
}

/// The rows to send, in their order.
pub(super) fn fold(folding: &Folding, selection: &Selection, rows: &Rows) -> Option<Vec<Sent>> {
    let view = |name: &str| {
        let (leaf, meaning) = selection.flat_column(name)?;
        let (column, rows) = (&rows.columns[leaf], rows.count);
        Some(View {
            column,
            meaning,
            rows,
        })
    };
    let (mut passes, mut counts) = (vec![true; rows.count], vec![rows.count]);
    for filter in &folding.filters {
        (passes.iter_mut().zip(filters::passing(filter, &view)?))
            .for_each(|(it, also)| *it &= also);
        counts.push(passes.iter().filter(|it| **it).count());
    }
    let (mut groups, firsts) = group(folding, &view, &passes)?;
    let mut sent = firsts.clone();
    for (field, pick) in &folding.picks {
        sent.extend(picked(view(field)?, *pick, &groups, firsts.len())?);
    }
    sent.sort_unstable();
    sent.dedup();
    sent.iter().for_each(|row| groups[*row] = NO_GROUP);

    let mut subtotals = Vec::from_iter(
        count(&groups, firsts.len(), |_| true)
            .iter()
            .map(|it| it.to_string().into_bytes()),
    );
    for (field, is_summed) in &folding.totals {
        let view = view(field)?;
        let amounts = if *is_summed {
            Some(view.amounts()?)
        } else {
            None
        };
        // Writing a value may show it to be `null` after all.
        (amounts.is_some() || view.doubles().is_some() || view.codes().is_some()).then_some(())?;
        add_total(view, amounts, &groups, &mut subtotals);
    }
    folding.is_used.store(true, SeqCst);
    (folding.unsent.iter().zip(counts))
        .for_each(|(it, count)| _ = it.fetch_add((count - sent.len()) as u64, Relaxed));
    let mut subtotals = firsts.into_iter().zip(subtotals).peekable();
    let send = |row| Sent {
        row,
        subtotal: subtotals.next_if(|it| it.0 == row).map(|it| it.1),
    };
    Some(sent.into_iter().map(send).collect())
}

/// Gives the group of each row, from 1, and the first row of each group.
fn group<'a>(
    folding: &Folding,
    view: &impl Fn(&str) -> Option<View<'a>>,
    passes: &[bool],
) -> Option<(Vec<u32>, Vec<usize>)> {
    let (mut keys, mut slots) = (vec![0; passes.len()], 1_usize);
    for field in &folding.key {
        let codes = view(field)?.codes()?;
        slots = slots
            .checked_mul(codes.count)
            .filter(|it| *it <= MOST_SLOTS)?;
        (keys.iter_mut().zip(codes.codes))
            .for_each(|(key, code)| *key = *key * codes.count as u32 + code);
    }
    let (mut group_of, mut firsts) = (vec![NO_GROUP; slots], Vec::new());
    for (row, (key, passes)) in keys.iter_mut().zip(passes).enumerate() {
        let group = &mut group_of[*key as usize];
        if *group == NO_GROUP && *passes {
            firsts.push(row);
            *group = firsts.len() as u32;
        }
        *key = *group * u32::from(*passes);
    }
    (ROWS_PER_KEY * firsts.len() <= passes.len()).then_some((keys, firsts))
}

/// For each group that has a value, the row with the one that is picked.
fn picked(view: View<'_>, pick: Pick, groups: &[u32], count: usize) -> Option<Vec<usize>> {
    let mut rows = vec![None; count + 1];
    let known = groups.iter().enumerate().filter(|it| view.is_known(it.0));
    match (pick, view.doubles()) {
        (Pick::Extreme(beats), Some(doubles)) => {
            let (sign, mut best) = (f64::from(beats as i8), vec![f64::NEG_INFINITY; count + 1]);
            for (row, group) in known {
                if sign * doubles[row] > best[*group as usize] {
                    (best[*group as usize], rows[*group as usize]) =
                        (sign * doubles[row], Some(row));
                }
            }
        }
        (Pick::Extreme(_), None) => return None,
        (_, None) if view.codes().is_none() => return None,
        (Pick::First, _) => known
            .rev()
            .for_each(|(row, group)| rows[*group as usize] = Some(row)),
        (Pick::Last, _) => known.for_each(|(row, group)| rows[*group as usize] = Some(row)),
    }
    Some(rows.into_iter().skip(1).flatten().collect())
}

/// For each group, how many of its rows count.
fn count(groups: &[u32], count: usize, counts: impl Fn(usize) -> bool) -> Vec<u32> {
    let mut all = vec![0; count + 1];
    (groups.iter().enumerate())
        .for_each(|(row, group)| all[*group as usize] += u32::from(counts(row)));
    all.split_off(1)
}

/// Appends `,COUNT:SUM` to each subtotal. A sum has as many decimal places as its longest term.
fn add_total(view: View<'_>, amounts: Option<Amounts>, groups: &[u32], subtotals: &mut [Vec<u8>]) {
    let counts = count(groups, subtotals.len(), |row| view.is_known(row));
    let mut sums = Vec::new();
    if let Some(Amounts {
        multiples,
        scale,
        least_scale,
    }) = &amounts
    {
        // With the unit of the last place that any term has needed.
        sums.resize(
            subtotals.len() + 1,
            (0_i128, 10_i64.pow(scale - least_scale)),
        );
        for (multiple, group) in multiples.iter().zip(groups) {
            let (sum, unit) = &mut sums[*group as usize];
            *sum += i128::from(*multiple);
            while *unit > 1 && multiple % *unit != 0 {
                *unit /= 10;
            }
        }
    }
    for (index, (subtotal, count)) in subtotals.iter_mut().zip(counts).enumerate() {
        let _ = write!(subtotal, ",{count}:");
        if let Some((amounts, (sum, unit))) = amounts.as_ref().zip(sums.get(index + 1)) {
            let digits = (sum / i128::from(*unit)).to_string();
            write_decimal(&digits, (amounts.scale - unit.ilog10()) as usize, subtotal);
        }
    }
}
