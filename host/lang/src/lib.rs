//! The AstraKahn language: from text to a checked network.

mod category;
mod network;

pub use category::Category;
pub use network::{BoxUse, Channel, ChannelId, Network, Port, Vertex, VertexId, VertexKind};

/// Where something is written. It prints as `app.ak:2:4`.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Place {
    pub file: String,
    pub line: usize,
    pub column: usize,
}

impl std::fmt::Display for Place {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}
