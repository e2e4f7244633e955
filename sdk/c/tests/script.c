#include "script.h"

#include <stdio.h>
#include <stdlib.h>

#include "check.h"

static ak_instance instance;
static ak_buffer log_text;
static const char *script;

static void say(const char *text) {
    ak_buffer_add(&log_text, text, strlen(text));
}

static void say_number(uint32_t number) {
    char digits[16];
    (void)snprintf(digits, sizeof digits, "%" PRIu32, number);
    say(digits);
}

static void say_message(const char *bytes, size_t size) {
    CHECK(size > 1 && bytes[size - 1] == '\n');
    ak_buffer_add(&log_text, bytes, size - 1);
}

static void say_handover(ak_handover made) {
    for (const ak_sent *sent = made.outputs; sent < made.outputs + made.output_count; sent++) {
        uint32_t start = 0;
        say("[");
        for (size_t at = 0; at < sent->cause_count; at++) {
            say(at > 0 ? " " : "");
            say_number(sent->causes[at]);
            say(":");
            say_message(sent->messages.bytes + start, sent->messages.ends[at] - start);
            start = sent->messages.ends[at];
        }
        say("] ");
        CHECK(start == sent->messages.size && sent->cause_count == sent->messages.count);
    }
    for (size_t at = 0; at < made.refusal_count; at++) {
        say_number(made.refusals[at].cause);
        say("!");
        say(made.refusals[at].reason.chars);
        say(" ");
    }
}

static const char *finished_log(void) {
    ak_buffer_add_char(&log_text, '\0');
    log_text.size = 0;
    return log_text.bytes;
}

static uint32_t next_credit(void) {
    char *end = NULL;
    uint32_t credit = (uint32_t)strtoul(script, &end, 10);
    script = end;
    return credit;
}

/// Reads the script up to a `|`. The last run is freed, as it is in a component.
static ak_run next_run(void) {
    static ak_run run;
    free(run.messages.bytes);
    free(run.messages.ends);
    free(run.starts);
    size_t room = strcspn(script, "|") + 1;
    run = (ak_run){{ak_reallocate(NULL, room), 0, ak_reallocate(NULL, room * sizeof(uint32_t)), 0},
                   ak_reallocate(NULL, room * sizeof(uint32_t)),
                   0};
    ak_batch *batch = &run.messages;
    for (; *script != '\0' && *script != '|'; script += strspn(script, ") ")) {
        if (*script == '(') {
            run.starts[run.start_count++] = (uint32_t)batch->count;
        }
        for (script += strspn(script, "(*"); strchr(") |", *script) == NULL; script++) {
            batch->bytes[batch->size++] = *script;
        }
        batch->bytes[batch->size++] = '\n';
        batch->ends[batch->count++] = (uint32_t)batch->size;
    }
    script += strspn(script, "| ");
    return run;
}

static uint32_t emit(ak_handover made, uint32_t done) {
    say_handover(made);
    say("done ");
    say_number(done);
    say(" | ");
    return next_credit();
}

static bool next_b(ak_handover made, ak_run *run) {
    say_handover(made);
    say("| ");
    *run = next_run();
    return run->messages.count > 0;
}

static ak_text text_of(const char *chars) {
    return (ak_text){chars, strlen(chars)};
}

const char *set_up(const char *name, const char *parameters) {
    static const ak_host host = {emit, next_b};
    ak_variable variable = {text_of("t"), text_of("int")};
    free(instance.returned.bytes);
    free(instance.outbox.refusals.bytes);
    instance = (ak_instance){0};
    const char *error =
        ak_set_up(&instance, &host, text_of(name), text_of(parameters), &variable, 1);
    return error != NULL ? error : "ready";
}

const char *transduce(const char *inputs, const char *credits) {
    script = inputs;
    ak_run run = next_run();
    script = credits;
    ak_transduce(&instance, &run.messages);
    return finished_log();
}

const char *induce(const char *inputs, const char *credits) {
    script = inputs;
    ak_run run = next_run();
    script = credits;
    ak_text continuation = ak_induce(&instance, &run.messages, *inputs == '*', next_credit());
    if (continuation.length > 0) {
        say("*");
        say_message(continuation.chars, continuation.length);
    }
    return finished_log();
}

const char *reduce(const char *runs) {
    script = runs;
    ak_run run = next_run();
    ak_reduced reduced = ak_reduce(&instance, &run);
    if (reduced.has_failed) {
        say("failed at ");
        say_number(reduced.failed.at);
        say(reduced.failed.blames_b ? ", b: " : ", a: ");
        say(reduced.failed.reason.chars);
    } else {
        say_message(reduced.result.chars, reduced.result.length);
    }
    return finished_log();
}
