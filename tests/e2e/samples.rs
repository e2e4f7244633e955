//! The samples do what they say.

use std::fs;

use ak_tests::{Case, SCHEDULES, paths};

fn sample(name: &str) -> Case {
    let program = fs::read(paths::source(&format!("sample-boxes/{name}/app.ak"))).unwrap();
    Case::new(program).boxes(paths::boxes_of_sample(name))
}

#[test]
fn each_sample_gives_its_expected_output() {
    let mut samples = 0;
    for entry in fs::read_dir(paths::source("sample-boxes")).unwrap() {
        let folder = entry.unwrap().path();
        let name = folder.file_name().unwrap().to_str().unwrap();
        let expected = fs::read_to_string(folder.join("expected.jsonl")).unwrap();
        // A sample with several inputs names them in its ak.yaml.
        let mut case = sample(name);
        for file in fs::read_dir(&folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_file())
        {
            let file_name = file.file_name().unwrap().to_str().unwrap();
            case = case.file(file_name, fs::read(&file).unwrap());
            if file_name.starts_with("input.") {
                case = case.flags(&format!("--in {file_name}"));
            }
        }
        for schedule in SCHEDULES {
            let ran = case.clone().flags(schedule).run();
            assert_eq!(
                ran.succeeded().said_nothing().stdout,
                expected,
                "{name} {schedule}"
            );
        }
        samples += 1;
    }
    assert!(samples >= 3);
}

#[test]
fn wordcount_finds_the_commonest_words_of_the_licence() {
    let ran = sample("wordcount")
        .stdin(fs::read(paths::source("LICENSE-APACHE")).unwrap())
        .flags("--format text --set top=2")
        .run();
    assert_eq!(
        ran.succeeded().output(),
        r#"{"word":"the","count":100} {"word":"or","count":69}"#
    );
}
