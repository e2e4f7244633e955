use serde_json::{Value, json};

use super::{doubles, messages, output, same_output, sample, schedules, seeded};

type Matrix = Vec<Vec<f64>>;

fn dot(xs: &[f64], ys: &[f64]) -> f64 {
    xs.iter().zip(ys).map(|(x, y)| x * y).sum()
}

/// M·Mᵀ + I, for a random M.
fn positive_definite(size: usize) -> Matrix {
    let mut random = seeded(size);
    let m: Matrix = (0..size)
        .map(|_| (0..size).map(|_| random()).collect())
        .collect();
    let entry = |i: usize, j: usize| dot(&m[i], &m[j]) + f64::from(i == j);
    (0..size)
        .map(|i| (0..size).map(|j| entry(i, j)).collect())
        .collect()
}

fn unblocked(a: &Matrix) -> Matrix {
    let mut l = Matrix::new();
    for (i, given) in a.iter().enumerate() {
        let mut row = Vec::new();
        for j in 0..i {
            row.push((given[j] - dot(&row, &l[j])) / l[j][j]);
        }
        row.push((given[i] - dot(&row, &row)).sqrt());
        l.push(row);
    }
    l
}

fn message(matrix: &Matrix) -> Value {
    json!({"rows": matrix})
}

#[track_caller]
fn assert_factors(matrices: &[Matrix], factors: &[Value]) {
    assert_eq!(factors.len(), matrices.len());
    for (a, factor) in matrices.iter().zip(factors) {
        let rows = factor["rows"].as_array().unwrap();
        let (l, expected) = (Matrix::from_iter(rows.iter().map(doubles)), unblocked(a));
        assert!(l.iter().map(Vec::len).eq(1..=a.len()));
        for (i, j) in (0..a.len()).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            assert!((l[i][j] - expected[i][j]).abs() < 1e-10, "L at {i}, {j}");
            assert!((dot(&l[i], &l[j]) - a[i][j]).abs() < 1e-10, "A at {i}, {j}");
        }
    }
}

#[test]
fn the_factor_is_right_under_every_schedule() {
    let matrices = [23, 1, 2, 4, 5, 6, 10, 11].map(positive_definite);
    let case = sample("cholesky", &matrices.each_ref().map(message)).flags("--set block=5");
    assert_factors(&matrices, &same_output(&case, schedules()));
}

#[test]
fn the_size_of_a_block_changes_no_digit() {
    let matrices = [positive_definite(17)];
    let case = sample("cholesky", &matrices.each_ref().map(message));
    let sizes = [1, 2, 16, 17, 18, u32::MAX].map(|block| format!("--set block={block}"));
    assert_factors(&matrices, &same_output(&case, sizes));
}

#[test]
fn a_large_matrix_takes_one_call_of_a_kernel_for_each_block_and_step() {
    let matrices = [positive_definite(200)];
    let case = sample("cholesky", &matrices.each_ref().map(message));
    let ran = case.with_stats().run();
    assert_factors(&matrices, &messages(&ran.succeeded().stdout));
    let kernels = ["factor", "solve", "update"];
    let blocks = kernels.map(|kernel| ran.vertex_count(kernel, "messages_out"));
    assert_eq!(blocks, [4, 6, 10]);
}

#[test]
fn a_matrix_that_is_not_positive_definite_is_refused_and_spoils_no_other() {
    let good = [9, 4].map(positive_definite);
    for row in [0, 4, 10] {
        let mut bad = positive_definite(11);
        bad[row][row] = 0.0;
        let case = sample("cholesky", &[&good[0], &bad, &good[1]].map(message));
        let reason = format!(
            "not positive definite: its leading minor of order {} is",
            row + 1
        );
        for schedule in schedules() {
            let case = case.clone().flags("--set block=3").flags(&schedule);
            let ran = case.run();
            assert_factors(&good[..1], &messages(&ran.failed().said(&reason).stdout));

            let ran = case.with_dead_letters().run();
            assert_factors(&good, &messages(&ran.succeeded().stdout));
            assert_eq!(ran.set_aside(), message(&bad).to_string());
        }
    }
}

#[test]
fn extreme_entries_give_a_factor_or_a_refusal_and_never_an_infinity() {
    let wide = json!({"rows": [[2f64.powi(-1000), 0], [0, 2f64.powi(1000)]]});
    assert_eq!(
        output(sample("cholesky", &[wide])),
        [json!({"rows": [[2f64.powi(-500)], [0.0, 2f64.powi(500)]]})]
    );
    let overflowing = json!({"rows": [[1e-300, 1e300], [1e300, 1]]});
    let case = sample("cholesky", &[overflowing]).flags("--set block=1");
    case.run().failed().said("not positive definite");
}
