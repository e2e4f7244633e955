//! Completions for shells, and the grammar for editors.

use std::fs;

use ak_tests::{Case, paths};

#[test]
fn bash_completes_commands_and_flags() {
    let complete = |line: &str, word: &str, before: &str| {
        let script = format!(
            "source <(\"$0\" completions bash); COMP_WORDS=({line}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); \
             $(complete -p ak-host | grep -o \"_ak[a-z_-]*\") ak-host {word} {before}; echo ${{COMPREPLY[@]}}"
        );
        Case::new("")
            .run_in_shell(&format!("bash -c '{script}' \"$1\""))
            .stdout
    };
    assert_eq!(complete("ak-host gr", "gr", "ak-host"), "graph\n");
    assert_eq!(complete("ak-host run --rep", "--rep", "run"), "--report\n");
    assert_eq!(complete("ak-host ser", "ser", "ak-host"), "serve\n");
}

#[test]
fn the_editor_grammar_has_every_keyword() {
    let read = |path: &str| fs::read_to_string(paths::source(path)).unwrap();
    let grammar: serde_json::Value =
        serde_json::from_str(&read("editors/vscode/ak.tmLanguage.json")).unwrap();
    let patterns = grammar["patterns"]
        .as_array()
        .unwrap()
        .iter()
        .filter_map(|it| it["match"].as_str());
    let coloured = Vec::from_iter(patterns.flat_map(|pattern| pattern.split(['(', '|', ')'])));
    let rules = ["grammar", "morphism", "synchroniser"]
        .map(|name| read(&format!("host/lang/src/syntax/{name}.pest")))
        .concat();
    let literals = rules
        .lines()
        .filter(|line| !line.starts_with("//"))
        .flat_map(|line| line.split('"').skip(1).step_by(2));
    let keywords = Vec::from_iter(
        literals
            .filter(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_lowercase())),
    );
    assert!(keywords.len() > 15);
    for keyword in keywords {
        assert!(coloured.contains(&keyword), "{keyword}");
    }
}
