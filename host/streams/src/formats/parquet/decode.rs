//! Turns rows that have been unpacked into records. A row's number stands in for its line.

use std::sync::Arc;

use ak_message::{Encoding, Projection, excerpt};

use super::assemble::{Assembly, Place};
use super::columns::Rows;
use super::fold::{Sent, fold};
use super::footer::Selection;
use crate::codec::{BadRecord, Block, Cursor, Decoded, Decoder};

#[derive(Clone)]
pub(super) struct RowDecoder {
    pub selection: Arc<Selection>,
    /// What a message starts with if it is projected. The index of its row follows that.
    pub opening: Option<Arc<str>>,
}

impl<'a> Assembly<'a> {
    /// From the row with this index in the file on.
    pub fn at(rows: &'a Rows, row: u64) -> Self {
        let mut assembly = Self {
            columns: &rows.columns,
            places: vec![Place::default(); rows.columns.len()],
            bad: None,
            not_finite: Vec::new(),
        };
        assembly.skip_rows((row - rows.first) as usize);
        assembly
    }

    fn skip_rows(&mut self, rows: usize) {
        (self.columns.iter().zip(&mut self.places))
            .for_each(|(column, place)| column.skip(place, rows));
    }

    pub fn write_whole(&mut self, selection: &Selection, out: &mut Vec<u8>) {
        let start = out.len();
        self.write_fields(&selection.fields, out);
        match out.get_mut(start) {
            Some(comma) => *comma = b'{',
            None => out.push(b'{'),
        }
        out.extend_from_slice(b"}\n");
    }
}

impl RowDecoder {
    #[inline]
    fn write(&self, assembly: &mut Assembly<'_>, row: u64, out: &mut Vec<u8>) {
        let Some(opening) = &self.opening else {
            return assembly.write_whole(&self.selection, out);
        };
        out.extend_from_slice(opening.as_bytes());
        self.write_rest(assembly, row, out);
    }

    #[inline]
    fn write_rest(&self, assembly: &mut Assembly<'_>, row: u64, out: &mut Vec<u8>) {
        out.extend_from_slice(itoa::Buffer::new().format(row).as_bytes());
        out.push(b'"');
        assembly.write_fields(&self.selection.fields, out);
        out.extend_from_slice(b"}\n");
    }

    /// Gives `None`, and sends nothing, unless the rows can be folded.
    fn send_folded(&self, rows: &Rows, out: &mut Decoded) -> Option<()> {
        let (opening, projection) = self.opening.as_ref().zip(out.context.projection.as_ref())?;
        let sent = fold(projection.folding.as_ref()?, &self.selection, rows)?;
        let (mut assembly, mut next) = (Assembly::at(rows, rows.first), 0);
        for Sent { row, subtotal } in sent {
            assembly.skip_rows(row - std::mem::replace(&mut next, row + 1));
            let row = rows.first + row as u64;
            out.batch_at(row + 1).push_with(|bytes| {
                match &subtotal {
                    Some(subtotal) => Projection::open_with_subtotal(opening, subtotal, bytes),
                    None => bytes.extend_from_slice(opening.as_bytes()),
                }
                self.write_rest(&mut assembly, row, bytes);
            });
        }
        out.last_line = Some(rows.first + rows.count as u64);
        Some(())
    }
}

impl Decoder for RowDecoder {
    fn fork(&self) -> Box<dyn Decoder> {
        Box::new(self.clone())
    }

    fn decode(&mut self, block: &Block, from: Cursor, out: &mut Decoded) -> Option<Cursor> {
        let rows = block.columns.as_ref()?.0.downcast_ref::<Rows>()?;
        let (mut row, end) = (from.line - 1, rows.first + rows.count as u64);
        if row == rows.first && self.send_folded(rows, out).is_some() {
            return None;
        }
        let (mut assembly, bounds) = (Assembly::at(rows, row), out.context.spec.bounds);
        let path = |leaf: usize| excerpt(&self.selection.paths[leaf], 80);
        out.expect(3 * block.weight());
        while row < end && !out.is_full() {
            let written = out.batch_at(row + 1).try_push_with(|bytes| {
                let start = bytes.len();
                self.write(&mut assembly, row, bytes);
                let message = &bytes[start..bytes.len() - 1];
                let checked = match (assembly.bad.take(), self.selection.may_nest) {
                    (Some((leaf, why)), _) => {
                        Err(BadRecord::because(format!("in `{}`, {why}", path(leaf))))
                    }
                    (None, true) => Encoding::Json
                        .check(message, bounds)
                        .map_err(BadRecord::because),
                    (None, false) => bounds.check_size(message.len()).map_err(BadRecord::because),
                };
                checked.map_err(|bad| (bad, message[..message.len().min(1000)].to_vec()))
            });
            row += 1;
            if let Err((bad, shown)) = written {
                out.reject("row", bad, row, &shown);
            }
        }
        for leaf in assembly.not_finite {
            out.warn(format!(
                "NaN or infinity in `{}` has been read as null",
                path(leaf)
            ));
        }
        out.last_line = Some(row);
        (row < end).then_some(Cursor {
            at: 1,
            line: row + 1,
        })
    }
}
