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
        let mut outputs = Vec::new();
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
            if let Some(rest) = file_name.strip_prefix("expected.") {
                let channel = rest
                    .strip_suffix(".jsonl")
                    .map_or(String::new(), |it| format!("{it}="));
                case = case.flags(&format!("--out {channel}out.{rest}"));
                outputs.push(rest.to_owned());
            }
        }
        for schedule in SCHEDULES {
            case.clone()
                .flags(schedule)
                .run()
                .succeeded()
                .said_nothing();
            for output in &outputs {
                let [found, expected] =
                    ["out", "expected"].map(|it| case.read(&format!("{it}.{output}")));
                assert_eq!(found, expected, "{name} {schedule}");
            }
        }
        assert!(!outputs.is_empty(), "{name}");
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

#[test]
fn intrusions_alerts_while_its_log_stays_open() {
    let read =
        |name| fs::read_to_string(paths::source("sample-boxes/intrusions").join(name)).unwrap();
    let mut live = sample("intrusions")
        .flags("--out alerts=- --out rates=rates.csv")
        .start();
    live.send(&read("input.jsonl"));
    assert_eq!(
        live.receive(2),
        read("expected.alerts.jsonl").trim_end().replace('\n', " ")
    );
}
