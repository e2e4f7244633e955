//! The programs in the documentation are free of errors and warnings.

use crate::support::{check, outcome};

const PAGES: [&str; 4] = [
    include_str!("../../../../docs/language.md"),
    include_str!("../../../../docs/prelude.md"),
    include_str!("../../../../docs/state.md"),
    include_str!("../../../../docs/synchronisers.md"),
];

#[test]
fn examples_check_cleanly() {
    for page in PAGES {
        let examples: Vec<_> = page.split("```ak\n").skip(1).collect();
        assert!(!examples.is_empty());
        for example in examples {
            let (program, _) = example.split_once("```").unwrap();
            let checked = check(program);
            assert!(checked.diagnostics.is_empty(), "{}", outcome(&checked));
        }
    }
}
