use astrakahn::testing::{TestBox, Value, json};

fn run(name: &str, input: &Value) -> Vec<Value> {
    TestBox::new(name).run([input.clone()]).outputs.remove(0)
}

fn blocks(matrix: &Value, side: usize) -> Vec<Value> {
    let mut cut = TestBox::with_parameters("cut", json!({"block": side})).unwrap();
    cut.run(run("pack", matrix)).outputs.remove(0)
}

fn addresses(messages: &[Value]) -> Vec<[u64; 3]> {
    let address = |message: &Value| ["i", "j", "k"].map(|index| message[index].as_u64().unwrap());
    messages.iter().map(address).collect()
}

fn pascal() -> Value {
    json!({"rows": [[1, 1, 1, 1], [1, 2, 3, 4], [1, 3, 6, 10], [1, 4, 10, 20]]})
}

#[test]
fn the_kernels_factorise_a_matrix_whose_last_block_is_narrow() {
    let [corner, mut below, mut last] = blocks(&pascal(), 3).try_into().unwrap();
    let corner = run("factor", &corner).remove(0);
    assert_eq!(
        run("unpack", &corner["entries"]),
        [json!({"rows": [[1.0], [1.0, 1.0], [1.0, 2.0, 1.0]]})]
    );
    below["pivot"] = corner["entries"].clone();
    let below = run("solve", &below).remove(0);
    last["left"] = below["entries"].clone();
    last["right"] = below["entries"].clone();
    let last = run("update", &last);
    assert_eq!(addresses(&last), [[1, 1, 1]]);
    // 20 − (1² + 3² + 3²)
    assert_eq!(
        run("unpack", &last[0]["entries"]),
        [json!({"rows": [[1.0]]})]
    );
}

#[test]
fn a_finished_block_goes_to_each_block_that_needs_it() {
    let blocks = blocks(&pascal(), 1);
    assert_eq!(addresses(&blocks[4..6]), [[1, 1, 0], [2, 1, 0]]);
    let pivots = run("share_pivot", &blocks[4]);
    assert_eq!(addresses(&pivots), [[2, 1, 1], [3, 1, 1]]);
    let shared = TestBox::new("share_factor")
        .run([blocks[5].clone()])
        .outputs;
    assert_eq!(addresses(&shared[0]), [[2, 2, 1]]);
    assert_eq!(addresses(&shared[1]), [[2, 2, 1], [3, 2, 1]]);
    assert_eq!(shared[1][0]["right"], blocks[5]["entries"]);
}

#[test]
fn a_matrix_of_the_wrong_shape_is_refused() {
    let matrices = [json!([]), json!([[1, 2], [2]]), json!([[1, 2], [3, 4]])];
    let outcome = TestBox::new("pack").run(matrices.map(|rows| json!({"rows": rows})));
    assert_eq!(
        outcome.reasons(),
        [
            "the matrix has no rows",
            "the matrix is not square: its height is 2, but row 2 has length 1",
            "the matrix is not symmetric: row 2, column 1 is 3.0, but row 1, column 2 is 2.0",
        ]
    );
}

#[test]
fn a_singular_block_is_refused() {
    let outcome = TestBox::new("factor").run(blocks(&json!({"rows": [[1, 1], [1, 1]]}), 2));
    assert!(outcome.reasons()[0].contains("minor of order 2"));
}
