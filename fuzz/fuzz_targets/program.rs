//! Any bytes, as a program, give a network or errors that can be shown.
#![no_main]

use std::collections::BTreeMap;

use ak_lang::{BoxSignature, Category, Start, check_text, decode_text};
use libfuzzer_sys::fuzz_target;

/// Those of `sample-boxes/arith`, which the seeds use.
const BOXES: [(&str, &str, usize); 9] = [
    ("inc", "T", 1),
    ("parity", "T", 2),
    ("range", "I", 1),
    ("add", "MU", 1),
    ("digits", "MO", 1),
    ("running", "MO", 2),
    ("concat", "MS", 1),
    ("mul", "DU", 1),
    ("sum2", "DO", 2),
];

fuzz_target!(|bytes: &[u8]| {
    let Ok(text) = decode_text(bytes) else {
        return;
    };
    let checked = check_text("app.ak", &text, &catalog(), &Start::default());
    let has_errors = checked.diagnostics.iter().any(|found| found.is_error());
    assert_eq!(checked.network.is_none(), has_errors);
    for diagnostic in &checked.diagnostics {
        let shown = checked.sources.render(diagnostic, false);
        assert!(shown.starts_with("error") || shown.starts_with("warning"));
        assert!(!shown.contains('\x1b'), "an escape got through: {shown:?}");
    }
});

fn catalog() -> BTreeMap<String, BoxSignature> {
    let entry = |(name, category, outputs): (&str, &str, usize)| {
        let category: Category = serde_json::from_value(category.into()).unwrap();
        (name.to_owned(), BoxSignature { category, outputs })
    };
    BOXES.map(entry).into()
}
