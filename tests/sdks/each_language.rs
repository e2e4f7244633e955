//! Makes a test of each shared check for each language, so that none can be left out.

macro_rules! tests {
    ($language:ident: $($module:ident::$check:ident),* $(,)?) => {
        $(#[test]
        fn $check() {
            crate::$module::$check(stringify!($language));
        })*
    };
}

macro_rules! languages {
    ($($language:ident),*) => {
        $(mod $language {
            tests!($language:
                first_steps::three_commands_give_a_running_box,
                manual::the_boxes_of_the_manual_work,
                parity::arith_agrees_with_rust,
                parity::arith_keeps_a_state_for_each_key,
                parity::arith_has_the_passports_of_the_rust_one,
                promises::a_box_sees_the_solutions_of_its_variables,
                promises::values_survive_exactly,
                promises::a_wider_integer_is_kept_or_refused_and_never_rounded,
                promises::parameters_are_read_and_checked_before_the_run,
                promises::an_exception_refuses_one_message_with_its_text_and_line,
                promises::what_a_box_prints_goes_to_the_log,
                promises::an_infinity_costs_only_its_message,
                promises::an_inductor_keeps_what_it_sent_before_a_refusal,
                promises::a_failed_step_leaves_no_trace_in_the_result,
                promises::memory_stays_flat_over_a_long_list,
            );
        })*
    };
}

languages!(python, js, c, go);

/// The tests in `e2e` hold the Rust SDK to the rest.
mod rust {
    tests!(rust:
        first_steps::three_commands_give_a_running_box,
        manual::the_boxes_of_the_manual_work,
        promises::a_box_sees_the_solutions_of_its_variables,
    );
}
