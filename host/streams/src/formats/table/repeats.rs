//! Knows a header that comes again among the rows, as after `cat a.csv b.csv`.

use std::collections::HashMap;

use super::cells::Content;
use super::header::name_in;
use super::layout::Layout;
use super::number::Shape;
use super::record::Table;
use super::rows::{BYTE_ORDER_MARK, Cell};

pub(super) struct Repeats {
    /// For each first byte, a bit for each length of a name that starts with it.
    lengths: Box<[u64; 256]>,
    /// The columns that have each name.
    columns: HashMap<Vec<u8>, Vec<usize>>,
}

pub(super) enum Repeat {
    /// For each column, the place of its cell in the rows that follow.
    Header(Vec<usize>),
    /// The header of a table with other columns.
    Foreign,
    /// In one column of text, the name may as well be a value.
    Doubtful,
}

fn bit(name: &[u8]) -> u64 {
    1 << (name.len() % 64)
}

impl Repeats {
    pub fn new(Layout { header, .. }: &Layout) -> Self {
        let (mut lengths, mut columns) = (Box::new([0; 256]), HashMap::<_, Vec<_>>::new());
        for (index, name) in header.written.iter().enumerate() {
            let name = name.as_bytes();
            (name.first().iter()).for_each(|first| lengths[usize::from(**first)] |= bit(name));
            columns.entry(name.to_vec()).or_default().push(index);
        }
        for padding in [b' ', BYTE_ORDER_MARK[0]] {
            lengths[usize::from(padding)] = u64::MAX;
        }
        Self { lengths, columns }
    }

    /// False for nearly every row that is no header.
    #[inline(always)]
    pub fn may_be(&self, text: &[u8], cells: &[Cell]) -> bool {
        cells.iter().take(2).any(|cell| {
            let raw = cell.raw(text);
            (raw.first()).is_some_and(|first| self.lengths[usize::from(*first)] & bit(raw) != 0)
                && self.is_name(raw)
        })
    }

    pub fn has_only_names(&self, text: &[u8], cells: &[Cell]) -> bool {
        self.may_be(text, cells)
            && (cells.iter()).all(|it| it.is_empty() || self.is_name(it.raw(text)))
    }

    #[cold]
    fn is_name(&self, raw: &[u8]) -> bool {
        let name = raw
            .strip_prefix(BYTE_ORDER_MARK)
            .unwrap_or(raw)
            .trim_ascii();
        (name.first()).is_some_and(|first| self.lengths[usize::from(*first)] & bit(name) != 0)
            && self.columns.contains_key(name)
    }

    /// `order` is what the last header gave.
    pub fn of(
        &self,
        text: &[u8],
        cells: &[Cell],
        table: &Table,
        order: &[usize],
    ) -> Option<Repeat> {
        let Layout { header, rules, .. } = &table.layout;
        let (first, last) = (cells.first()?, cells.last()?);
        // That is how a row of data is written which would pass for the header.
        let is_set_apart = last.is_quoted && (cells.len() == 1 || !first.is_quoted);
        let (mut places, mut used) = (vec![None; header.written.len()], HashMap::new());
        let (mut known, mut others) = (0, 0);
        for (place, cell) in cells.iter().enumerate() {
            let name = name_in(cell, text, &table.conventions).ok()?.into_bytes();
            let columns = self.columns.get_key_value(&name);
            let column = columns.and_then(|(name, columns)| {
                let count = used.entry(name).or_insert(0);
                *count += 1;
                columns.get(*count - 1)
            });
            match column {
                Some(column) => places[*column] = Some(place),
                None if Shape::of(cell.trimmed(text)).is_some() => return None,
                None => others += usize::from(!name.is_empty()),
            }
            known += usize::from(column.is_some() && !name.is_empty());
        }
        let is_numbers = |column: usize| rules[column].content == Content::Numbers;
        let has_name_among_numbers = (0..rules.len()).filter(|it| is_numbers(*it)).any(|column| {
            let cell = cells.get(order.get(column).copied().unwrap_or(column));
            cell.is_some_and(|it| it.trimmed(text).contains(char::is_alphabetic))
        });
        let is_same = others == 0 && places[..header.named].iter().all(Option::is_some);
        if !is_same {
            let is_header = known > others && known > 1 && has_name_among_numbers;
            return is_header.then_some(Repeat::Foreign);
        }
        if is_set_apart && !table.layout.quotes_names {
            return None;
        }
        if header.named == 1 && !is_numbers(0) {
            return Some(Repeat::Doubtful);
        }
        let mut spare = cells.len()..;
        let places = places.into_iter().map(|it| it.or_else(|| spare.next()));
        Some(Repeat::Header(places.flatten().collect()))
    }
}
