//! The boxes of this component. Each attribute adds one, before any export runs.

use std::ptr;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Serialize;

use crate::driver::Instance;

/// What an attribute knows about its box.
pub struct Definition {
    pub name: &'static str,
    pub category: &'static str,
    pub encoding: &'static str,
    pub passport: fn() -> Option<String>,
    pub help: Option<&'static str>,
    /// The parameters that a program may give by position, if this is a standard box.
    pub positional: &'static [&'static str],
    pub outputs: fn() -> usize,
    /// Takes the encoded parameters and the number of outputs.
    pub set_up: fn(&[u8], usize) -> Result<Instance, String>,
}

impl Definition {
    pub(crate) fn instantiate(&self, parameters: &[u8]) -> Result<Instance, String> {
        (self.set_up)(parameters, (self.outputs)())
    }
}

/// Adds a box from a static constructor. Natively those run before `main`; in a component,
/// the bindings run them on entry to the first export.
///
/// The `inventory` crate works in the same way, but its macro names systems that our oldest
/// compiler has not heard of, which would give an author a warning for every box.
#[doc(hidden)]
#[macro_export]
macro_rules! __register {
    ($definition:expr) => {
        #[used]
        #[cfg_attr(windows, unsafe(link_section = ".CRT$XCU"))]
        #[cfg_attr(
            target_vendor = "apple",
            unsafe(link_section = "__DATA,__mod_init_func,mod_init_funcs")
        )]
        #[cfg_attr(
            not(any(windows, target_vendor = "apple")),
            unsafe(link_section = ".init_array")
        )]
        static __CONSTRUCTOR: extern "C" fn() = {
            extern "C" fn __construct() {
                static __DEFINITION: $crate::__private::Definition = $definition;
                $crate::__private::add_definition(&__DEFINITION);
            }
            __construct
        };
    };
}

pub fn add_definition(definition: &'static Definition) {
    let mut definitions = definitions();
    // A module that exports `_initialize` has its constructors run by that as well.
    if !definitions.iter().any(|&known| ptr::eq(known, definition)) {
        definitions.push(definition);
    }
}

fn definitions() -> MutexGuard<'static, Vec<&'static Definition>> {
    static DEFINITIONS: Mutex<Vec<&Definition>> = Mutex::new(Vec::new());
    DEFINITIONS.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn find(name: &str) -> Result<&'static Definition, String> {
    let definitions = definitions();
    let mut found = definitions
        .iter()
        .filter(|definition| definition.name == name);
    match (found.next(), found.next()) {
        (Some(definition), None) => Ok(definition),
        (Some(_), Some(_)) => Err(format!("two boxes in this crate are named `{name}`")),
        (None, _) => Err(format!("no box in this crate is named `{name}`")),
    }
}

/// The answer to the Box-API's `describe`, in order of name.
pub(crate) fn describe() -> String {
    #[derive(Serialize)]
    struct Description {
        boxes: Vec<Entry>,
    }

    #[derive(Serialize)]
    struct Entry {
        name: &'static str,
        category: &'static str,
        outputs: usize,
        encoding: &'static str,
        #[serde(skip_serializing_if = "Option::is_none")]
        passport: Option<String>,
        #[serde(skip_serializing_if = "Option::is_none")]
        help: Option<&'static str>,
        #[serde(skip_serializing_if = "<[_]>::is_empty")]
        positional: &'static [&'static str],
    }

    let mut boxes: Vec<_> = definitions()
        .iter()
        .map(|definition| Entry {
            name: definition.name,
            category: definition.category,
            outputs: (definition.outputs)(),
            encoding: definition.encoding,
            passport: (definition.passport)(),
            help: definition.help,
            positional: definition.positional,
        })
        .collect();
    boxes.sort_by_key(|entry| entry.name);
    serde_json::to_string(&Description { boxes }).expect("strings and integers are valid JSON")
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;

    /// Sends a message both ways.
    ///
    /// This line is not part of the help.
    #[crate::transductor(name = "fork", encoding = "cbor", passport = "<int | | int, int>")]
    fn described(n: u8) -> (u8, u8) {
        (n, n)
    }

    #[crate::reductor(category = "DU")]
    fn r#loop(a: u8, b: u8) -> u8 {
        a ^ b
    }

    #[crate::transductor(__positional = "by, field")]
    fn placed(n: u8) -> u8 {
        n
    }

    #[crate::transductor]
    fn twin(n: u8) -> u8 {
        n
    }

    #[crate::transductor(name = "twin")]
    fn other_twin(n: u8) -> u8 {
        n
    }

    #[test]
    fn the_description_lists_what_the_attributes_said() {
        let description: Value = serde_json::from_str(&describe()).unwrap();
        let boxes = description["boxes"].as_array().unwrap();
        assert!(boxes.is_sorted_by_key(|entry| entry["name"].as_str()));
        assert!(boxes.contains(&json!({
            "name": "fork", "category": "T", "outputs": 2, "encoding": "cbor",
            "passport": "<int | | int, int>", "help": "Sends a message both ways.",
        })));
        assert!(boxes.contains(&json!({
            "name": "loop", "category": "DU", "outputs": 1, "encoding": "json",
            "passport": "<int, int | | int>",
        })));
    }

    #[test]
    fn the_description_lists_positional_parameters_in_order() {
        let description: Value = serde_json::from_str(&describe()).unwrap();
        let mut boxes = description["boxes"].as_array().unwrap().iter();
        let placed = boxes.find(|entry| entry["name"] == "placed").unwrap();
        assert_eq!(placed["positional"], json!(["by", "field"]));
    }

    #[test]
    fn a_name_must_belong_to_exactly_one_box() {
        assert_eq!(
            find("twin").err().unwrap(),
            "two boxes in this crate are named `twin`"
        );
        assert_eq!(
            find("described").err().unwrap(),
            "no box in this crate is named `described`"
        );
    }
}
