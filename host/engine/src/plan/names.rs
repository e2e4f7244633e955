//! The stable names under which a snapshot holds vertices and channels.
//!
//! A vertex is called by the nets around it and its own name, such as `main/twice/inc`. The second
//! of that name is `main/twice/inc#2`. So no name depends on where anything is written, or on a
//! vertex of another name. These names are a stored format: see `docs/checkpoint-format.md`.

use std::collections::HashMap;
use std::sync::Arc;

use ak_lang::{Network, VertexId, VertexKind};

pub(super) struct Names {
    of_vertices: Vec<Arc<str>>,
    /// How often each name has been asked for.
    uses: HashMap<String, usize>,
}

impl Names {
    pub fn of(network: &Network) -> Self {
        let mut names = Self {
            of_vertices: Vec::new(),
            uses: HashMap::new(),
        };
        for ak_lang::Vertex {
            name, path, kind, ..
        } in &network.vertices
        {
            let name = names.unique(match kind {
                VertexKind::Input { .. } => format!("input:{name}"),
                VertexKind::Output => format!("output:{name}"),
                VertexKind::Entry => format!("{path}/entry:{name}"),
                VertexKind::Exit => format!("{path}/exit:{name}"),
                _ => format!("{path}/{name}"),
            });
            names.of_vertices.push(name);
        }
        names
    }

    pub fn of_vertex(&self, id: VertexId) -> &Arc<str> {
        &self.of_vertices[id]
    }

    /// Names a part that the engine adds in this `role` for a vertex, perhaps more than once.
    pub fn of_helper(&mut self, id: VertexId, role: &str) -> Arc<str> {
        self.unique(format!("{}:{role}", self.of_vertices[id]))
    }

    fn unique(&mut self, name: String) -> Arc<str> {
        let uses = self.uses.entry(name.clone()).or_default();
        *uses += 1;
        match *uses {
            1 => name.into(),
            nth => format!("{name}#{nth}").into(),
        }
    }
}

/// Ports count from 1, as they do in a program.
pub(super) fn of_port(vertex: &str, index: usize) -> String {
    format!("{vertex}.{}", index + 1)
}
