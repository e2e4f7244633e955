use astrakahn::testing::{TestBox, Value, json};

fn bags(text: &str) -> Vec<Value> {
    let lines = text.lines().map(|line| json!({"line": line}));
    TestBox::new("words").run(lines).outputs.remove(0)
}

fn tally(bags: Vec<Value>) -> Vec<Value> {
    TestBox::new("tally").reduce(bags).outputs.remove(0)
}

/// What the net in `app.ak` does.
fn most_frequent(text: &str, top: usize) -> Vec<Value> {
    let mut rank = TestBox::with_parameters("rank", json!({"top": top})).unwrap();
    let ranking = rank.run(tally(bags(text))).outputs.remove(0);
    TestBox::new("spread").run(ranking).outputs.remove(0)
}

fn entry(word: &str, count: u64) -> Value {
    json!({"word": word, "count": count})
}

#[test]
fn the_most_frequent_come_first_and_ties_go_by_word() {
    let text = "To be, or\n\nnot to be.";
    assert_eq!(
        most_frequent(text, 3),
        [entry("be", 2), entry("to", 2), entry("not", 1)]
    );
    assert_eq!(most_frequent(text, 99).len(), 4);
    assert!(most_frequent(text, 0).is_empty());
}

#[test]
fn a_text_without_words_has_no_ranking() {
    assert!(most_frequent("", 10).is_empty());
    assert!(most_frequent("...\n\n", 10).is_empty());
}

#[test]
fn one_line_is_counted_although_the_reductor_never_sees_it() {
    assert_eq!(most_frequent("b a B", 10), [entry("b", 2), entry("a", 1)]);
}

#[test]
fn partial_tallies_add_up_to_the_whole() {
    let (first, second) = ("a b\nb c", "c d e\ne f\nf");
    let whole = tally(bags(&format!("{first}\n{second}")));
    let (first, second) = (tally(bags(first)), tally(bags(second)));
    assert_eq!(tally([&first[..], &second[..]].concat()), whole);
    assert_eq!(tally([second, first].concat()), whole);
}

#[test]
fn the_sample_gives_what_is_expected() {
    let expected = include_str!("../expected.jsonl").lines();
    let expected: Vec<Value> = expected.map(|line| line.parse().unwrap()).collect();
    assert_eq!(most_frequent(include_str!("../input.txt"), 10), expected);
}
