// A host for the drivers' tests, which answers from a script and logs what it is handed.
//
// Messages are JSON with spaces between them, and each `a` is in brackets. In the log an output
// is `[cause:message …]`, a refusal is `cause!reason`, and `|` follows each call to the host.

#ifndef AK_SCRIPT_H
#define AK_SCRIPT_H

/// Returns "ready", or the error. The variable `t` is solved as `int`.
const char *set_up(const char *name, const char *parameters);

/// Each emit takes the next of `credits`, such as "3 1", and then 0.
const char *transduce(const char *inputs, const char *credits);
/// The call takes the first of `credits`. A `*` before the first input makes it a continuation.
const char *induce(const char *inputs, const char *credits);
/// `runs` has `|` between runs. The box is denied after the last.
const char *reduce(const char *runs);

#endif
