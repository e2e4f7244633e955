//! Places a graph in rows, so that edges run downwards and seldom cross.
//!
//! Nodes take the even rows. An edge has a cell in each row between its ends, and one holds its label.

use std::collections::BTreeSet;

const MAX_CELLS: usize = 200_000;
const SWEEPS: usize = 12;
const COLUMN_GAP: f64 = 22.0;
const ROW_GAP: f64 = 22.0;

#[derive(Debug, thiserror::Error)]
#[error("the network is too large to draw as SVG; `ak-host graph --format dot` has no limit")]
pub struct TooLarge;

#[derive(Clone, Copy, Default)]
pub(crate) struct Dimensions {
    pub width: f64,
    pub height: f64,
}

pub(crate) struct LayoutEdge {
    pub from: usize,
    pub to: usize,
    /// True for a wrap-around edge, which should run upwards.
    pub wraps: bool,
    pub label: Dimensions,
}

/// A node, or the part of an edge that lies in one row.
#[derive(Clone, Default)]
pub(crate) struct Cell {
    /// The middle of a node, or where an edge passes. A label is to the right of that.
    pub x: f64,
    pub y: f64,
    /// The height of the tallest cell in this row.
    pub row_height: f64,
    row: usize,
    left: f64,
    right: f64,
    height: f64,
    /// The cells that this one is linked to in the row above, and in the row below.
    neighbours: [Vec<usize>; 2],
}

pub(crate) struct EdgeRoute {
    /// The edge's cells from the upper node to the lower, both included. The second holds the
    /// label.
    pub cells: Vec<usize>,
    pub runs_upwards: bool,
}

pub(crate) struct Layout {
    /// The cells of the nodes, in their order, and then those of the edges.
    pub cells: Vec<Cell>,
    pub routes: Vec<EdgeRoute>,
    pub size: Dimensions,
}

pub(crate) fn lay_out(nodes: &[Dimensions], links: &[LayoutEdge]) -> Result<Layout, TooLarge> {
    let rows = rows_of(nodes.len(), links);
    let spans = links
        .iter()
        .map(|link| rows[link.from].abs_diff(rows[link.to]));
    if spans.sum::<usize>() > MAX_CELLS {
        return Err(TooLarge);
    }
    let node = |(size, &row): (&Dimensions, _)| Cell {
        row,
        left: size.width / 2.0,
        right: size.width / 2.0,
        height: size.height,
        ..Cell::default()
    };
    let mut cells: Vec<_> = nodes.iter().zip(&rows).map(node).collect();
    let routes: Vec<_> = links.iter().map(|link| route(link, &mut cells)).collect();
    let mut rows = vec![Vec::new(); cells.iter().map(|cell| cell.row + 1).max().unwrap_or(0)];
    cells
        .iter()
        .enumerate()
        .for_each(|(id, cell)| rows[cell.row].push(id));
    for sweep in 0..2 * SWEEPS {
        let (looks_down, may_reorder) = (sweep % 2 == 1, sweep < SWEEPS);
        for step in 0..rows.len() {
            let row = if looks_down {
                rows.len() - 1 - step
            } else {
                step
            };
            place(
                &mut rows[row],
                &mut cells,
                may_reorder.then_some(usize::from(looks_down)),
            );
        }
    }
    for EdgeRoute { cells: passed, .. } in &routes {
        straighten(&passed[1..passed.len() - 1], &rows, &mut cells);
    }
    let size = stack_rows(&rows, &mut cells);
    Ok(Layout {
        cells,
        routes,
        size,
    })
}

/// The row of each node: below all that feed it, or for a source, just above the first that it
/// feeds.
fn rows_of(nodes: usize, links: &[LayoutEdge]) -> Vec<usize> {
    let (mut below, mut waits_for) = (vec![Vec::new(); nodes], vec![0; nodes]);
    for link in links.iter().filter(|link| link.from != link.to) {
        let (upper, lower) = if link.wraps {
            (link.to, link.from)
        } else {
            (link.from, link.to)
        };
        below[upper].push(lower);
        waits_for[lower] += 1;
    }
    let sources: Vec<_> = (0..nodes).filter(|&node| waits_for[node] == 0).collect();
    let (mut rows, mut ready, mut left) = (
        vec![0; nodes],
        sources.clone(),
        BTreeSet::from_iter(0..nodes),
    );
    // If no node is ready, the edges form a cycle, which is cut at its first node.
    while let Some(node) = ready.pop().or(left.first().copied()) {
        left.remove(&node);
        for &next in below[node].iter().filter(|next| left.contains(next)) {
            rows[next] = rows[next].max(rows[node] + 2);
            waits_for[next] -= 1;
            ready.extend((waits_for[next] == 0).then_some(next));
        }
    }
    for source in sources {
        rows[source] = below[source]
            .iter()
            .map(|&next| rows[next] - 2)
            .min()
            .unwrap_or(0);
    }
    rows
}

fn route(link: &LayoutEdge, cells: &mut Vec<Cell>) -> EdgeRoute {
    let runs_upwards = cells[link.from].row > cells[link.to].row;
    let (upper, lower) = if runs_upwards {
        (link.to, link.from)
    } else {
        (link.from, link.to)
    };
    let first = cells[upper].row + 1;
    let mut passed = vec![upper];
    for row in first..cells[lower].row.max(first + 1) {
        let label = if row == first {
            link.label
        } else {
            Dimensions::default()
        };
        passed.push(cells.len());
        cells.push(Cell {
            row,
            right: label.width,
            height: label.height,
            ..Cell::default()
        });
    }
    passed.push(lower);
    for pair in passed.windows(2).filter(|pair| pair[1] != upper) {
        cells[pair[0]].neighbours[1].push(pair[1]);
        cells[pair[1]].neighbours[0].push(pair[0]);
    }
    EdgeRoute {
        cells: passed,
        runs_upwards,
    }
}

/// Moves the cells of a row as near to their neighbours as they can get without touching.
/// With a `side`, only the neighbours there count, and the cells may change places.
fn place(row: &mut [usize], cells: &mut [Cell], side: Option<usize>) {
    let target = |cell: &Cell| {
        let sides = side.map_or(&cell.neighbours[..], |side| &cell.neighbours[side..=side]);
        match sides.iter().map(Vec::len).sum::<usize>() {
            0 => cell.x,
            count => sides.iter().flatten().map(|&it| cells[it].x).sum::<f64>() / count as f64,
        }
    };
    let mut targets: Vec<_> = row.iter().map(|&id| (id, target(&cells[id]))).collect();
    if side.is_some() {
        targets.sort_by(|one, other| one.1.total_cmp(&other.1));
    }
    // Cells that would overlap join in a block, which moves by the mean of their wanted shifts.
    let (mut blocks, mut packed, mut end) = (Vec::<(f64, usize)>::new(), Vec::new(), 0.0);
    for &(id, target) in &targets {
        let x = end + cells[id].left;
        end = x + cells[id].right + COLUMN_GAP;
        packed.push((id, x));
        let (mut sum, mut count) = (target - x, 1);
        while let Some(last) = blocks.pop_if(|last| last.0 / last.1 as f64 > sum / count as f64) {
            (sum, count) = (sum + last.0, count + last.1);
        }
        blocks.push((sum, count));
    }
    let shifts = blocks
        .iter()
        .flat_map(|&(sum, count)| std::iter::repeat_n(sum / count as f64, count));
    for ((slot, (id, x)), shift) in row.iter_mut().zip(packed).zip(shifts) {
        (*slot, cells[id].x) = (id, x + shift);
    }
}

/// Lines up the cells of an edge, in runs that are as long as their neighbours leave room for.
fn straighten(mut passed: &[usize], rows: &[Vec<usize>], cells: &mut [Cell]) {
    while let Some(&first) = passed.first() {
        let (mut least, mut most, mut length) = (f64::MIN, f64::MAX, 0);
        for cell in passed.iter().map(|&id| &cells[id]) {
            let row = &rows[cell.row];
            let place = row.partition_point(|&other| cells[other].x < cell.x);
            let [before, after] =
                [place.wrapping_sub(1), place + 1].map(|it| row.get(it).map(|&id| &cells[id]));
            let from = before.map_or(least, |it| least.max(it.x + it.right + COLUMN_GAP - 1.0));
            let to = after.map_or(most, |it| {
                most.min(it.x - it.left - cell.right - COLUMN_GAP + 1.0)
            });
            if from > to && length > 0 {
                break;
            }
            (least, most, length) = (from, to, length + 1);
        }
        let x = cells[first].x.max(least).min(most);
        passed[..length].iter().for_each(|&id| cells[id].x = x);
        passed = &passed[length..];
    }
}

/// Stacks the rows, and moves the whole into view.
fn stack_rows(rows: &[Vec<usize>], cells: &mut [Cell]) -> Dimensions {
    let leftmost = cells
        .iter()
        .map(|cell| cell.x - cell.left)
        .fold(f64::INFINITY, f64::min);
    let mut size = Dimensions {
        width: 0.0,
        height: ROW_GAP,
    };
    for row in rows {
        let height = row.iter().map(|&id| cells[id].height).fold(0.0, f64::max);
        for &id in row {
            let cell = &mut cells[id];
            (cell.x, cell.y, cell.row_height) = (
                cell.x - leftmost + COLUMN_GAP,
                size.height + height / 2.0,
                height,
            );
            size.width = size.width.max(cell.x + cell.right + COLUMN_GAP);
        }
        size.height += height + ROW_GAP;
    }
    size
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_cells_overlap_in_any_graph_of_three_nodes() {
        let size = Dimensions {
            width: 80.0,
            height: 30.0,
        };
        for choice in 0..3usize.pow(9) {
            let kind = |pair: usize| choice / 3usize.pow(pair as u32) % 3;
            let link = |pair: usize| LayoutEdge {
                from: pair / 3,
                to: pair % 3,
                wraps: kind(pair) == 2,
                label: size,
            };
            let links: Vec<_> = (0..9).filter(|&pair| kind(pair) > 0).map(link).collect();
            let Layout {
                cells,
                routes,
                size,
            } = lay_out(&[size; 3], &links).unwrap();
            for (id, one) in cells.iter().enumerate() {
                assert!(one.x - one.left > 0.0 && one.x + one.right < size.width);
                let is_clear = |other: &Cell| {
                    other.row != one.row
                        || other.x + other.right < one.x - one.left
                        || one.x + one.right < other.x - other.left
                };
                assert!(cells[..id].iter().all(is_clear), "graph {choice}");
            }
            for (link, route) in links.iter().zip(routes) {
                let mut ends = [route.cells[0], *route.cells.last().unwrap()];
                ends.rotate_left(usize::from(route.runs_upwards));
                assert_eq!(ends, [link.from, link.to]);
            }
        }
    }
}
