//! The boxes of explicit diffusion on a rod. `app.ak` explains how they work together.

#[cfg(test)]
mod tests;

use astrakahn::{inductor, reductor, transductor};
use serde::{Deserialize, Serialize};

/// Up to here, no sum of differences can overflow.
const HOTTEST: f64 = 1e300;

#[derive(Deserialize)]
struct Initial {
    temperatures: Vec<f64>,
}

#[derive(Serialize)]
struct Report {
    steps: u64,
    temperatures: Vec<f64>,
}

/// A temperature that a synchroniser can carry exactly: the bits of its double.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Edge(i64);

impl Edge {
    fn new(temperature: f64) -> Self {
        Self(temperature.to_bits().cast_signed())
    }

    fn temperature(self) -> f64 {
        f64::from_bits(self.0.cast_unsigned())
    }
}

/// A whole rod, or a piece of one. No box needs to know which.
#[derive(Serialize, Deserialize)]
struct Rod {
    cells: Vec<f64>,
    /// The temperatures just outside the cells: a fixed end, or a cell of the next piece.
    before: Edge,
    after: Edge,
    /// Copies of the outermost cells, for `exchange`.
    first: Edge,
    last: Edge,
    /// The most pieces that it can make. For `cut`, the host writes here how many it wants.
    parts: usize,
    steps: u64,
    /// 0 or 1, for `gate`.
    settled: u8,
}

impl Rod {
    fn new(before: Edge, cells: Vec<f64>, after: Edge, steps: u64) -> Self {
        Self {
            before,
            after,
            first: cells.first().copied().map_or(after, Edge::new),
            last: cells.last().copied().map_or(before, Edge::new),
            parts: cells.len(),
            cells,
            steps,
            settled: 0,
        }
    }

    /// The cells, with a neighbour on each side.
    fn temperatures(&self) -> Vec<f64> {
        let [before, after] = [self.before, self.after].map(|edge| [edge.temperature()]);
        [&before, &self.cells[..], &after].concat()
    }
}

/// The sum of the middle cell's differences from its neighbours.
fn imbalance(&[left, cell, right]: &[f64; 3]) -> f64 {
    (left - cell) + (right - cell)
}

#[derive(Deserialize)]
struct Diffusion {
    rate: Rate,
}

#[derive(Deserialize)]
#[serde(try_from = "f64")]
struct Rate(f64);

impl TryFrom<f64> for Rate {
    type Error = &'static str;

    fn try_from(rate: f64) -> Result<Self, Self::Error> {
        let is_stable = rate > 0.0 && rate <= 0.5;
        (is_stable.then_some(Self(rate))).ok_or("a stable rate is above 0 and at most 0.5")
    }
}

#[derive(Deserialize)]
struct Convergence {
    tolerance: f64,
    limit: u64,
}

/// Makes a rod of some temperatures, of which the first and last stay fixed.
#[transductor(
    encoding = "cbor",
    passport = "<{temperatures: (array float)} | | {cells: (array float), before: int, \
        after: int, first: int, last: int, parts: int, steps: int, settled: int}>"
)]
fn load(Initial { temperatures }: Initial) -> Result<Rod, String> {
    if let Some(extreme) = temperatures.iter().find(|t| t.abs() > HOTTEST) {
        return Err(format!(
            "the temperature {extreme:e} is beyond ±{HOTTEST:e}"
        ));
    }
    let [before, ref cells @ .., after] = temperatures[..] else {
        return Err("a rod needs at least the temperatures of its two ends".into());
    };
    Ok(Rod::new(
        Edge::new(before),
        cells.into(),
        Edge::new(after),
        0,
    ))
}

/// Takes one step of diffusion.
#[transductor(encoding = "cbor")]
fn step(rod: Rod, Diffusion { rate }: &Diffusion) -> Rod {
    let old = rod.temperatures();
    let cells = (old.array_windows()).map(|near| near[1] + rate.0 * imbalance(near));
    Rod::new(rod.before, cells.collect(), rod.after, rod.steps + 1)
}

/// Says in `settled` whether a rod has converged, and refuses one that takes too long.
#[transductor(encoding = "cbor")]
fn judge(mut rod: Rod, Convergence { tolerance, limit }: &Convergence) -> Result<Rod, String> {
    let temperatures = rod.temperatures();
    let gaps = (temperatures.array_windows()).map(|near| imbalance(near).abs() / 2.0);
    let widest = gaps.fold(0.0, f64::max);
    if widest <= *tolerance {
        rod.settled = 1;
    } else if rod.steps >= *limit {
        return Err(format!(
            "the rod has not settled in {} steps: a cell is {widest:.1e} from its neighbours' mean",
            rod.steps
        ));
    }
    Ok(rod)
}

/// Cuts a rod into `parts` pieces, as equal as can be.
#[inductor(encoding = "cbor")]
fn cut(rod: &Rod, sent: &mut usize) -> Option<Rod> {
    let length = rod.cells.len();
    let parts = rod.parts.min(length).max(1);
    let start_of = |part: usize| part * (length / parts) + part.min(length % parts);
    (*sent < parts).then(|| {
        let (start, end) = (start_of(*sent), start_of(*sent + 1));
        *sent += 1;
        let before = rod.cells[..start]
            .last()
            .copied()
            .map_or(rod.before, Edge::new);
        let after = rod.cells.get(end).copied().map_or(rod.after, Edge::new);
        Rod::new(before, rod.cells[start..end].into(), after, rod.steps)
    })
}

/// Joins consecutive pieces of a rod.
#[reductor(category = "MS", encoding = "cbor")]
fn weld(mut a: Rod, b: Rod) -> Rod {
    a.cells.extend(b.cells);
    Rod::new(a.before, a.cells, b.after, a.steps)
}

/// Gives a rod's temperatures, ends included, and the steps that it took.
#[transductor(
    encoding = "cbor",
    passport = "<{cells: (array float), before: int, after: int, first: int, last: int, \
        parts: int, steps: int, settled: int} | | {steps: int, temperatures: (array float)}>"
)]
fn report(rod: Rod) -> Report {
    Report {
        steps: rod.steps,
        temperatures: rod.temperatures(),
    }
}
