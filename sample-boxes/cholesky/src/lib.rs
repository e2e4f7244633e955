//! The boxes of a blocked Cholesky factorisation. `app.ak` explains how they work together.

mod dense;
#[cfg(test)]
mod tests;

use std::num::NonZeroUsize;

use astrakahn::{inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

use dense::Dense;

#[derive(Serialize, Deserialize)]
struct Rows {
    rows: Vec<Vec<f64>>,
}

#[derive(Deserialize)]
struct Blocking {
    block: NonZeroUsize,
}

/// The block in row `i` and column `j` of blocks, after `k` updates.
#[derive(Serialize, Deserialize)]
struct Block {
    i: usize,
    j: usize,
    k: usize,
    grid: Grid,
    entries: Dense,
    /// A table adds the operands that the block's next kernel needs.
    #[serde(skip_serializing)]
    pivot: Option<Dense>,
    #[serde(skip_serializing)]
    left: Option<Dense>,
    #[serde(skip_serializing)]
    right: Option<Dense>,
}

/// `count` blocks to a side, each `side` wide, but for a last one that may be narrower.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Grid {
    count: usize,
    side: usize,
}

/// A finished block, addressed to the block `i`, `j` at its step `k`.
#[derive(Serialize)]
struct Operand<'a> {
    i: usize,
    j: usize,
    k: usize,
    #[serde(flatten)]
    role: Role<'a>,
}

/// Each role is a field of its own, so that operands survive being merged into one record.
#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Role<'a> {
    Pivot(&'a Dense),
    Left(&'a Dense),
    Right(&'a Dense),
}

impl Block {
    fn address<'a>(&self, i: usize, j: usize, role: Role<'a>) -> Operand<'a> {
        let k = self.j;
        Operand { i, j, k, role }
    }
}

/// Packs a square, symmetric matrix, and refuses any other.
#[transductor(
    encoding = "cbor",
    passport = "<{rows: (array (array float))} | | {width: int, doubles: bytes}>"
)]
fn pack(Rows { rows }: Rows) -> Result<Dense, String> {
    let size = rows.len();
    if size == 0 {
        return Err("the matrix has no rows".into());
    }
    for (r, row) in rows.iter().enumerate() {
        let (number, length) = (r + 1, row.len());
        if length != size {
            return Err(format!(
                "the matrix is not square: its height is {size}, but row {number} has length {length}"
            ));
        }
        if let Some(c) = (0..r).find(|&c| row[c] != rows[c][r]) {
            let (column, below, above) = (c + 1, row[c], rows[c][r]);
            return Err(format!(
                "the matrix is not symmetric: row {number}, column {column} is {below:?}, \
                 but row {column}, column {number} is {above:?}"
            ));
        }
    }
    Ok(Dense::from_rows(&rows))
}

/// Cuts the lower triangle into blocks, a column at a time.
#[inductor(encoding = "cbor")]
fn cut(matrix: &Dense, next: &mut (usize, usize), blocking: &Blocking) -> Option<Block> {
    let (size, side, (i, j)) = (matrix.width(), blocking.block.get(), *next);
    let count = size.div_ceil(side);
    let span = |index: usize| index * side..size.min((index + 1) * side);
    *next = if i + 1 < count {
        (i + 1, j)
    } else {
        (j + 1, j + 1)
    };
    (j < count).then(|| Block {
        i,
        j,
        k: 0,
        grid: Grid { count, side },
        entries: matrix.part(span(i), span(j)),
        pivot: None,
        left: None,
        right: None,
    })
}

/// Finishes a block on the diagonal, and refuses one that is not positive definite.
#[transductor(encoding = "cbor")]
fn factor(mut block: Block) -> Result<Block, String> {
    block.entries.factor().map_err(|row| {
        let order = block.i * block.grid.side + row + 1;
        format!(
            "the matrix is not positive definite: its leading minor of order {order} is not positive"
        )
    })?;
    Ok(block)
}

/// Finishes a block below the diagonal, given its `pivot`.
#[transductor(encoding = "cbor")]
fn solve(mut block: Block) -> Result<Block, &'static str> {
    let pivot = block.pivot.take().ok_or("the block has no `pivot`")?;
    block.entries.solve(&pivot);
    Ok(block)
}

/// Subtracts the product of `left` and `right` from a block, and counts that in k.
#[transductor(encoding = "cbor")]
fn update(mut block: Block) -> Result<Block, &'static str> {
    let left = block.left.take().ok_or("the block has no `left`")?;
    let right = block.right.take().ok_or("the block has no `right`")?;
    block.entries.update(&left, &right);
    block.k += 1;
    Ok(block)
}

/// Addresses a finished diagonal block to each block below it.
#[inductor(encoding = "cbor")]
fn share_pivot<'a>(block: &'a Block, sent: &mut usize) -> Option<Operand<'a>> {
    *sent += 1;
    let i = block.i + *sent;
    (i < block.grid.count).then(|| block.address(i, block.j, Role::Pivot(&block.entries)))
}

/// Addresses a finished block of row i to the rest of that row, and on output 2 to column i.
#[inductor(encoding = "cbor")]
fn share_factor<'a>(
    block: &'a Block,
    sent: &mut usize,
) -> Option<(Option<Operand<'a>>, Option<Operand<'a>>)> {
    *sent += 1;
    let (i, other, entries) = (block.i, block.j + *sent, &block.entries);
    (other < block.grid.count).then(|| {
        (
            (other <= i).then(|| block.address(i, other, Role::Left(entries))),
            (other >= i).then(|| block.address(other, i, Role::Right(entries))),
        )
    })
}

/// Writes blocks over their places in a matrix.
#[reductor(category = "DO", encoding = "cbor")]
fn paste(mut matrix: Dense, block: Block) -> Dense {
    let side = block.grid.side;
    matrix.overwrite(block.i * side, block.j * side, &block.entries);
    matrix
}

/// Gives the rows of the lower triangle, each as far as the diagonal.
#[transductor(
    encoding = "cbor",
    passport = "<{width: int, doubles: bytes} | | {rows: (array (array float))}>"
)]
fn unpack(matrix: Dense) -> Rows {
    let rows = matrix.rows().enumerate();
    Rows {
        rows: rows.map(|(r, row)| row[..=r].to_vec()).collect(),
    }
}
