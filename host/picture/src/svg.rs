//! A drawing as SVG.

use std::collections::HashMap;
use std::fmt::Write;

use crate::drawing::{Drawing, DrawnNode, Edge, NodeShape};
use crate::layout::{Cell, Dimensions, EdgeRoute, Layout, LayoutEdge, TooLarge, lay_out};
use crate::markup::escaped;

const LINE_HEIGHT: f64 = 15.0;
/// The width of a character in each monospaced font of `STYLE`, with a little to spare.
const NAME_ADVANCE: f64 = 8.0;
const TEXT_ADVANCE: f64 = 6.8;
const LABEL_INDENT: f64 = 8.0;
const ARROW: f64 = 8.0;
const PLAIN_EDGE: &str = "#7b8494";

const STYLE: &str = "<style>.network text{font:11px ui-monospace,Menlo,Consolas,monospace;fill:#4a5261;white-space:pre}\
    .network text.name{font-size:13px;font-weight:bold;fill:#14181f}</style>";

/// The colours that a report adds to a drawing.
#[derive(Default)]
pub(crate) struct Highlights {
    /// The fill colour of each node, by its index.
    pub fills: HashMap<usize, String>,
    /// The colour and width of each edge, by its index.
    pub strokes: HashMap<usize, (String, f64)>,
}

impl Drawing {
    pub fn svg(&self) -> Result<String, TooLarge> {
        self.highlighted_svg(&Highlights::default())
    }

    pub(crate) fn highlighted_svg(&self, highlights: &Highlights) -> Result<String, TooLarge> {
        let sizes: Vec<_> = self.nodes.iter().map(size_of).collect();
        let link = |edge: &Edge| LayoutEdge {
            from: edge.from,
            to: edge.to,
            wraps: edge.wraps,
            label: Dimensions {
                width: LABEL_INDENT + widest(&edge.lines) * TEXT_ADVANCE,
                height: edge.lines.len() as f64 * LINE_HEIGHT,
            },
        };
        let layout = lay_out(&sizes, &Vec::from_iter(self.edges.iter().map(link)))?;
        let (Dimensions { width, height }, name) = (layout.size, escaped(&self.name));
        let mut svg = format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" class=\"network\" role=\"img\" aria-label=\"The network {name}\" \
             width=\"{width:.0}\" height=\"{height:.0}\" viewBox=\"0 0 {width:.0} {height:.0}\">\n\
             {STYLE}\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n"
        );
        let anchors = anchors(&layout, &sizes);
        for (id, (edge, route)) in self.edges.iter().zip(&layout.routes).enumerate() {
            let (colour, width) = highlights
                .strokes
                .get(&id)
                .map_or((PLAIN_EDGE, 1.4), |(colour, width)| (colour, *width));
            let dashes = if edge.wraps {
                " stroke-dasharray=\"6 4\""
            } else {
                ""
            };
            let (line, head) = outline(route, &layout.cells, anchors[id]);
            _ = write!(
                svg,
                "<g class=\"channel\"><title>{}</title><path d=\"{line}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width:.1}\"{dashes}/>\
                 <path d=\"{head}\" fill=\"{colour}\"/>",
                escaped(&edge.tooltip)
            );
            let label = &layout.cells[route.cells[1]];
            write_lines(
                &mut svg,
                &edge.lines,
                (label.x + LABEL_INDENT, label.y),
                false,
            );
            svg += "</g>\n";
        }
        for (id, node) in self.nodes.iter().enumerate() {
            write_node(
                &mut svg,
                node,
                &layout.cells[id],
                sizes[id],
                highlights.fills.get(&id),
            );
        }
        Ok(svg + "</svg>\n")
    }
}

/// The width of the longest line, in columns. East Asian scripts and emoji take two.
fn widest(lines: &[String]) -> f64 {
    let columns = |line: &String| {
        line.chars()
            .map(|c| if c >= '\u{2E80}' { 2.0 } else { 1.0 })
            .sum()
    };
    lines.iter().map(columns).fold(0.0, f64::max)
}

fn size_of(node: &DrawnNode) -> Dimensions {
    let text =
        (widest(&node.lines[..1]) * NAME_ADVANCE).max(widest(&node.lines[1..]) * TEXT_ADVANCE);
    Dimensions {
        width: text + 36.0,
        height: node.lines.len() as f64 * LINE_HEIGHT + 14.0,
    }
}

/// Where each edge meets its first node and its last. Edges on one side of a node are spread along
/// it.
fn anchors(Layout { cells, routes, .. }: &Layout, sizes: &[Dimensions]) -> Vec<[(f64, f64); 2]> {
    let mut sides = HashMap::<(usize, bool), Vec<(f64, usize, usize)>>::new();
    for (id, EdgeRoute { cells: passed, .. }) in routes.iter().enumerate() {
        let last = passed.len() - 1;
        for (end, node, next) in [
            (0, passed[0], passed[1]),
            (1, passed[last], passed[last - 1]),
        ] {
            sides
                .entry((node, cells[next].y > cells[node].y))
                .or_default()
                .push((cells[next].x, id, end));
        }
    }
    let mut anchors = vec![[(0.0, 0.0); 2]; routes.len()];
    for ((node, is_bottom), mut ends) in sides {
        ends.sort_by(|one, other| one.0.total_cmp(&other.0));
        let (Dimensions { width, height }, count) = (sizes[node], ends.len() as f64);
        for (place, (_, route, end)) in ends.into_iter().enumerate() {
            let across = (width - 30.0) * ((place as f64 + 0.5) / count - 0.5);
            anchors[route][end] = (
                cells[node].x + across,
                cells[node].y + if is_bottom { height } else { -height } / 2.0,
            );
        }
    }
    anchors
}

/// The SVG paths of an edge and of its arrowhead. The edge runs straight through rows, and bends
/// between them.
fn outline(route: &EdgeRoute, cells: &[Cell], [first, last]: [(f64, f64); 2]) -> (String, String) {
    let edge_of_row = |id: usize, side: f64| cells[id].y + side * cells[id].row_height / 2.0;
    let (upper, lower) = (route.cells[0], route.cells[route.cells.len() - 1]);
    let mut points = vec![first, (first.0, edge_of_row(upper, 1.0))];
    for &id in &route.cells[1..route.cells.len() - 1] {
        points.extend([-1.0, 1.0].map(|side| (cells[id].x, edge_of_row(id, side))));
    }
    if upper == lower {
        points.extend([1.0, -1.0].map(|side| {
            (
                cells[route.cells[1]].x - 12.0,
                edge_of_row(route.cells[1], side),
            )
        }));
    }
    points.extend([
        (
            last.0,
            edge_of_row(lower, if upper == lower { 1.0 } else { -1.0 }),
        ),
        last,
    ]);
    if route.runs_upwards {
        points.reverse();
    }
    let tip = points[points.len() - 1];
    let base = tip.1
        + if route.runs_upwards || upper == lower {
            ARROW
        } else {
            -ARROW
        };
    points.retain(|point| (point.1 - tip.1).abs() > ARROW || (point.0 - tip.0).abs() > 0.01);
    points.push((tip.0, base));
    let mut line = format!("M{:.1} {:.1}", points[0].0, points[0].1);
    for pair in points.windows(2) {
        let ((x0, y0), (x, y)) = (pair[0], pair[1]);
        _ = write!(
            line,
            "C{x0:.1} {middle:.1} {x:.1} {middle:.1} {x:.1} {y:.1}",
            middle = (y0 + y) / 2.0
        );
    }
    (
        line,
        format!(
            "M{:.1} {:.1}L{:.1} {base:.1}h10z",
            tip.0,
            tip.1,
            tip.0 - 5.0
        ),
    )
}

fn write_node(
    svg: &mut String,
    node: &DrawnNode,
    cell: &Cell,
    Dimensions { width, height }: Dimensions,
    fill: Option<&String>,
) {
    let (left, top) = (cell.x - width / 2.0, cell.y - height / 2.0);
    let rectangle = |radius: f64| {
        format!(
            "rect x=\"{left:.1}\" y=\"{top:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" rx=\"{radius:.1}\""
        )
    };
    let (element, usual_fill) = match node.shape {
        NodeShape::Port => (rectangle(height / 2.0), "#eef1f5"),
        NodeShape::Box => (rectangle(3.0), "#e6f0ff"),
        NodeShape::Junction => (rectangle(14.0), "#fff"),
        NodeShape::Border => (rectangle(3.0) + " stroke-dasharray=\"5 3\"", "#fff"),
        NodeShape::Synchroniser => {
            let (half, across) = (height / 2.0, width - 24.0);
            (
                format!(
                    "path d=\"M{left:.1} {:.1}l12 -{half}h{across:.1}l12 {half}l-12 {half}h-{across:.1}z\"",
                    cell.y
                ),
                "#e8f6ec",
            )
        }
    };
    let (tooltip, fill) = (
        escaped(&node.tooltip),
        fill.map_or(usual_fill, String::as_str),
    );
    _ = write!(
        svg,
        "<g class=\"vertex\"><title>{tooltip}</title><{element} fill=\"{fill}\" stroke=\"#4a5261\"/>"
    );
    write_lines(svg, &node.lines, (cell.x, cell.y), true);
    *svg += "</g>\n";
}

fn write_lines(svg: &mut String, lines: &[String], (x, middle): (f64, f64), is_node: bool) {
    for (row, line) in lines.iter().enumerate() {
        let y = middle + (row as f64 + 0.75 - lines.len() as f64 / 2.0) * LINE_HEIGHT;
        let attributes = match (is_node, row) {
            (true, 0) => " text-anchor=\"middle\" class=\"name\"",
            (true, _) => " text-anchor=\"middle\"",
            (false, _) => "",
        };
        _ = write!(
            svg,
            "<text x=\"{x:.1}\" y=\"{y:.1}\"{attributes}>{}</text>",
            escaped(line)
        );
    }
}
