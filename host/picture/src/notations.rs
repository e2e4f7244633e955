//! A drawing as text for Graphviz and for Mermaid, which do their own layout.

use std::fmt::Write;

use ak_message::printable;

use crate::drawing::{Drawing, NodeShape};

impl Drawing {
    pub fn dot(&self) -> String {
        let label = |lines: &[String]| {
            let quote = |line: &String| {
                printable(line)
                    .replace('\\', "\\\\")
                    .replace('"', "\\\"")
                    .replace('&', "&amp;")
            };
            Vec::from_iter(lines.iter().map(quote)).join("\\n")
        };
        let mut text = format!(
            "digraph \"{}\" {{\n",
            label(std::slice::from_ref(&self.name))
        );
        text +=
            "  node [fontname=\"sans-serif\"];\n  edge [fontname=\"sans-serif\", fontsize=10];\n";
        for (id, node) in self.nodes.iter().enumerate() {
            let shape = match node.shape {
                NodeShape::Port => "shape=box, style=rounded",
                NodeShape::Box => "shape=box",
                NodeShape::Synchroniser => "shape=hexagon",
                NodeShape::Junction => "shape=ellipse",
                NodeShape::Border => "shape=box, style=dashed",
            };
            _ = writeln!(text, "  v{id} [label=\"{}\", {shape}];", label(&node.lines));
        }
        for edge in &self.edges {
            let style = if edge.wraps {
                ", style=dashed, constraint=false"
            } else {
                ""
            };
            _ = writeln!(
                text,
                "  v{} -> v{} [label=\"{}\"{style}];",
                edge.from,
                edge.to,
                label(&edge.lines)
            );
        }
        text + "}\n"
    }

    pub fn mermaid(&self) -> String {
        let label = |lines: &[String]| {
            Vec::from_iter(lines.iter().map(|line| mermaid_text(line))).join("<br>")
        };
        let mut text = "flowchart TD\n".to_owned();
        for (id, node) in self.nodes.iter().enumerate() {
            let (open, close) = match node.shape {
                NodeShape::Port => ("([", "])"),
                NodeShape::Box => ("[", "]"),
                NodeShape::Synchroniser => ("{{", "}}"),
                NodeShape::Junction => ("((", "))"),
                NodeShape::Border => ("[[", "]]"),
            };
            _ = writeln!(text, "  v{id}{open}\"{}\"{close}", label(&node.lines));
        }
        for edge in &self.edges {
            let arrow = if edge.wraps { "-.->" } else { "-->" };
            _ = writeln!(
                text,
                "  v{} {arrow}|\"{}\"| v{}",
                edge.from,
                label(&edge.lines),
                edge.to
            );
        }
        text
    }
}

/// Mermaid reads HTML, Markdown and directives in labels, so only harmless signs stay as they are.
fn mermaid_text(line: &str) -> String {
    let spell = |c: char| match c.is_alphanumeric() || " ,.(){}=/…".contains(c) {
        true => c.to_string(),
        false => format!("#{};", u32::from(c)),
    };
    printable(line)
        .replace(": ", "\0")
        .chars()
        .map(|c| if c == '\0' { ": ".to_owned() } else { spell(c) })
        .collect()
}
