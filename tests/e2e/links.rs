//! Every relative link in the manual leads to a file, and to a heading in it if it names one.

use std::fs;
use std::path::{Path, PathBuf};

use ak_tests::paths;

fn pages() -> Vec<PathBuf> {
    let entries = |folder| fs::read_dir(paths::source(folder)).unwrap();
    let docs = entries("docs").map(|entry| entry.unwrap().path());
    let sdks = entries("sdk").map(|entry| entry.unwrap().path().join("README.md"));
    let all = docs.chain(sdks).chain([paths::source("README.md")]);
    all.filter(|path| path.is_file()).collect()
}

/// The text of a page outside its fenced blocks.
fn prose(page: &Path) -> String {
    let text = fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).collect()
}

/// The anchor that GitHub gives to a heading.
fn anchor(heading: &str) -> String {
    let is_kept = |c: &char| c.is_alphanumeric() || " -_".contains(*c);
    let kept = String::from_iter(heading.chars().filter(is_kept));
    kept.trim().to_lowercase().replace(' ', "-")
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, wanted) = link.split_once('#').unwrap_or((link, ""));
    let target = match file {
        "" => page.to_owned(),
        _ => page.with_file_name(file),
    };
    let is_wanted = |line: &str| line.starts_with('#') && anchor(line) == wanted;
    target.exists() && (wanted.is_empty() || prose(&target).lines().any(is_wanted))
}

#[test]
fn no_link_in_the_manual_is_broken() {
    let (mut checked, mut broken) = (0, Vec::new());
    for page in pages() {
        let outside_code = String::from_iter(prose(&page).split('`').step_by(2));
        for rest in outside_code.split("](").skip(1) {
            let (link, _) = rest.split_once(')').unwrap();
            if !link.contains("://") {
                checked += 1;
                if !leads_somewhere(&page, link) {
                    broken.push(format!("{}: {link}", page.display()));
                }
            }
        }
    }
    assert!(checked > 0);
    assert!(broken.is_empty(), "{broken:#?}");
}
