//! How a vertex is named to the user.

use std::borrow::Cow;
use std::sync::Arc;

use ak_lang::{Place, VertexKind};
use ak_message::Projection;

use crate::fault::{Fault, clip_reason};

#[derive(Clone, Debug)]
pub(crate) struct VertexIdentity {
    pub name: String,
    place: Place,
    /// Such as "box `half` (app.ak:2:4)".
    pub title: Arc<str>,
    /// If it may be given projected messages, which the user must be shown whole.
    pub projection: Option<Arc<Projection>>,
}

impl VertexIdentity {
    pub fn of(vertex: &ak_lang::Vertex) -> Self {
        let kind = match &vertex.kind {
            VertexKind::Input { .. } => "input",
            VertexKind::Output => "output",
            VertexKind::Box(_) => "box",
            VertexKind::Step(_) => "step",
            VertexKind::Merge | VertexKind::Entry | VertexKind::Exit => "merge",
            VertexKind::Series(_) => "series",
            VertexKind::Pure(_) => "pure net",
            VertexKind::Gate(_) => "loop input",
            VertexKind::Synchroniser(machine) if machine.indices.is_empty() => "synchroniser",
            VertexKind::Synchroniser(_) => "table",
        };
        let title = format!("{kind} `{}` ({})", vertex.name, vertex.place);
        Self {
            name: vertex.name.clone(),
            place: vertex.place.clone(),
            title: title.into(),
            projection: None,
        }
    }

    pub fn whole<'a>(&self, message: &'a [u8]) -> Cow<'a, [u8]> {
        (self.projection.as_ref()).map_or(message.into(), |it| it.whole(message))
    }

    pub fn with_whole_message(&self, fault: Fault) -> Fault {
        let whole = |it: String| String::from_utf8_lossy(&self.whole(it.as_bytes())).into_owned();
        Fault {
            message: fault.message.map(whole),
            ..fault
        }
    }

    /// A fault that fails the run. `what` follows the title.
    pub fn fault(&self, what: &str, reason: impl Into<String>) -> Fault {
        let headline = format!("{} {what}", self.title);
        Fault {
            vertex: self.name.clone(),
            place: Some(self.place.clone()),
            ..Fault::of_run(headline, reason)
        }
    }

    pub fn refusal(&self, reason: impl AsRef<str>) -> Fault {
        Fault {
            of_one_message: true,
            ..self.fault("refused a message", clip_reason(reason.as_ref()))
        }
    }

    /// A fault of one message that was no refusal.
    pub fn failure(&self, reason: impl AsRef<str>) -> Fault {
        Fault {
            of_one_message: true,
            ..self.fault("failed on a message", clip_reason(reason.as_ref()))
        }
    }
}
