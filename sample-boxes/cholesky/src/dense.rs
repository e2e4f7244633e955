//! A dense matrix, and the three kernels of the factorisation.
//!
//! Each kernel subtracts an entry's products one at a time, from the leftmost column on. So the
//! result is rounded in the same way for every size of block.

use std::ops::Range;

use astrakahn::Bytes;
use serde::{Deserialize, Serialize, Serializer};

/// Its entries go row by row.
#[derive(Clone, Deserialize)]
#[serde(try_from = "Packed")]
pub struct Dense {
    width: usize,
    entries: Vec<f64>,
}

/// As one byte string, the entries cost the host and its tables only a copy.
#[derive(Serialize, Deserialize)]
struct Packed {
    width: usize,
    doubles: Bytes,
}

impl Serialize for Dense {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let doubles: Vec<_> = self.entries.iter().map(|x| x.to_le_bytes()).collect();
        let packed = Packed {
            width: self.width,
            doubles: doubles.into_flattened().into(),
        };
        packed.serialize(serializer)
    }
}

impl TryFrom<Packed> for Dense {
    type Error = &'static str;

    fn try_from(Packed { width, doubles }: Packed) -> Result<Self, Self::Error> {
        let (doubles, rest) = doubles.as_chunks();
        if width == 0 || !rest.is_empty() || !doubles.len().is_multiple_of(width) {
            return Err("the doubles do not make whole rows");
        }
        let entries = doubles.iter().copied().map(f64::from_le_bytes).collect();
        Ok(Self { width, entries })
    }
}

impl Dense {
    /// There is at least one row, and all have the same length.
    pub fn from_rows(rows: &[impl std::borrow::Borrow<[f64]>]) -> Self {
        Self {
            width: rows[0].borrow().len(),
            entries: rows.concat(),
        }
    }

    pub fn width(&self) -> usize {
        self.width
    }

    pub fn rows(&self) -> impl Iterator<Item = &[f64]> {
        self.entries.chunks_exact(self.width)
    }

    fn rows_mut(&mut self) -> impl Iterator<Item = &mut [f64]> {
        self.entries.chunks_exact_mut(self.width)
    }

    pub fn part(&self, rows: Range<usize>, columns: Range<usize>) -> Self {
        let rows = self.rows().take(rows.end).skip(rows.start);
        Self::from_rows(&Vec::from_iter(rows.map(|row| &row[columns.clone()])))
    }

    pub fn overwrite(&mut self, top: usize, left: usize, part: &Self) {
        for (row, new) in self.rows_mut().skip(top).zip(part.rows()) {
            row[left..][..part.width].copy_from_slice(new);
        }
    }

    /// Replaces the lower triangle with its Cholesky factor, or gives the row that has none.
    pub fn factor(&mut self) -> Result<(), usize> {
        let width = self.width;
        for r in 0..width {
            let (above, rest) = self.entries.split_at_mut(r * width);
            let row = &mut rest[..width];
            substitute(row, above.chunks_exact(width));
            let square = less_products(row[r], &row[..r], &row[..r]);
            if square.is_nan() || square <= 0.0 {
                return Err(r);
            }
            row[r] = square.sqrt();
        }
        Ok(())
    }

    /// Replaces this with the X for which X · pivotᵀ is this.
    pub fn solve(&mut self, pivot: &Self) {
        for row in self.rows_mut() {
            substitute(row, pivot.rows());
        }
    }

    /// Subtracts left · rightᵀ.
    pub fn update(&mut self, left: &Self, right: &Self) {
        // With `right` transposed, the innermost loop runs along two rows and can use SIMD.
        let column = |c| Vec::from_iter(right.rows().map(|row| row[c]));
        let columns: Vec<_> = (0..right.width).map(column).collect();
        for (row, factors) in self.rows_mut().zip(left.rows()) {
            for (factor, column) in factors.iter().zip(&columns) {
                for (entry, other) in row.iter_mut().zip(column) {
                    *entry -= factor * other;
                }
            }
        }
    }
}

/// Forward substitution, with the rows of a lower triangle.
fn substitute<'a>(row: &mut [f64], triangle: impl Iterator<Item = &'a [f64]>) {
    for (c, known) in triangle.enumerate() {
        row[c] = less_products(row[c], &row[..c], known) / known[c];
    }
}

fn less_products(start: f64, xs: &[f64], ys: &[f64]) -> f64 {
    xs.iter().zip(ys).fold(start, |rest, (x, y)| rest - x * y)
}
