//! What a component says about the boxes in it.

use std::collections::HashSet;

use ak_lang::{BoxSignature, Category, Diagnostic, read_passport};
use ak_message::{Encoding, excerpt};
use serde::{Deserialize, Serialize};

use crate::Unusable;
use crate::limits::size;

/// The custom section that holds a component's description, so that it need not be asked.
pub const DESCRIPTION_SECTION: &str = "astrakahn:boxes";

const MOST_OUTPUTS: usize = 256;
const LONGEST_NAME: usize = 128;
const MOST_BYTES: usize = 4 << 20;

/// All the boxes of one component.
#[derive(Clone, Debug, Deserialize)]
pub struct Description {
    /// The boxes, in the order in which the component lists them.
    pub boxes: Vec<BoxDescription>,
    /// The JSON that the component gave, with any fields that this host does not know.
    #[serde(skip)]
    pub text: String,
}

/// One box, as its component describes it.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct BoxDescription {
    /// The name by which a program uses the box.
    pub name: String,
    /// How the box consumes and produces messages.
    pub category: Category,
    /// How many outputs the box has.
    pub outputs: usize,
    /// The encoding of the box's messages and parameters.
    pub encoding: Encoding,
    /// The types of the box's messages, as its author wrote them.
    pub passport: Option<String>,
    /// A line that says what the box does.
    pub help: Option<String>,
}

impl BoxDescription {
    pub(crate) fn signature(&self) -> BoxSignature {
        BoxSignature {
            category: self.category,
            outputs: self.outputs,
        }
    }

    /// Fails if the box has a passport that no program could use.
    pub fn check_passport(&self) -> Result<(), Diagnostic> {
        let mut passport = self.passport.iter();
        passport.try_for_each(|text| read_passport(&self.name, self.signature(), text).map(drop))
    }
}

impl Description {
    pub(crate) fn parse(text: &[u8]) -> Result<Self, Unusable> {
        if text.len() > MOST_BYTES {
            let (found, most) = (size(text.len()), size(MOST_BYTES));
            return Err(Unusable::Description(format!(
                "it takes {found}, and may take at most {most}"
            )));
        }
        let parsed: Self = serde_json::from_slice(text)
            .map_err(|error| Unusable::Description(error.to_string()))?;
        if parsed.boxes.is_empty() {
            return Err(Unusable::Empty);
        }
        let mut names = HashSet::new();
        for BoxDescription { name, outputs, .. } in &parsed.boxes {
            let flaw = if !is_name(name) {
                "is not a name that a program can use".to_owned()
            } else if !names.insert(name) {
                "is listed twice".to_owned()
            } else if !(1..=MOST_OUTPUTS).contains(outputs) {
                format!("must have from 1 to {MOST_OUTPUTS} outputs")
            } else {
                continue;
            };
            return Err(Unusable::Description(format!(
                "`{}` {flaw}",
                excerpt(name, LONGEST_NAME)
            )));
        }
        Ok(Self {
            text: String::from_utf8_lossy(text).into_owned(),
            ..parsed
        })
    }
}

fn is_name(name: &str) -> bool {
    name.len() <= LONGEST_NAME
        && name.starts_with(|c: char| !c.is_numeric())
        && name.chars().all(|c| c == '_' || c.is_alphanumeric())
}
