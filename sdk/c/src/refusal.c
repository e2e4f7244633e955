#include "refusal.h"

#include <stdarg.h>
#include <stdlib.h>

#include "json.h"

ak_verdict ak_the_verdict;

AK_PRINTF_(2, 0) static void note_refusal(bool blames_a, const char *format, va_list arguments) {
    if (ak_is_refused()) {
        return;
    }
    const ak_value *text = ak_format_list(format, arguments);
    char *reason = ak_reallocate(NULL, text->length + 1);
    memcpy(reason, text->chars, text->length + 1);
    ak_mend_utf8(reason, text->length);
    ak_the_verdict = (ak_verdict){reason, blames_a};
}

#define NOTE_REFUSAL(blames_a, format)                                                             \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    note_refusal(blames_a, format, arguments);                                                     \
    va_end(arguments)

ak_value *ak_refuse(const char *format, ...) {
    NOTE_REFUSAL(false, format);
    return NULL;
}

ak_value *ak_refuse_a(const char *format, ...) {
    NOTE_REFUSAL(true, format);
    return NULL;
}

void ak_refuse_for(const ak_value *culprit, const char *format, ...) {
    NOTE_REFUSAL(culprit->born >= AK_BORN_IN_STEP && culprit->born < ak_the_heap.now, format);
}

const char *ak_place(const char *file, int line) {
    return ak_format("%s:%d", strncmp(file, "./", 2) == 0 ? file + 2 : file, line)->chars;
}

ak_value *ak_fail_at(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    const ak_value *reason = ak_format_list(format, arguments);
    va_end(arguments);
    return ak_refuse("%s (%s)", reason->chars, ak_place(file, line));
}

const char *ak_refusal(void) {
    return ak_the_verdict.reason;
}

void ak_explain_refusal(const char *words) {
    ak_verdict bare = ak_the_verdict;
    ak_the_verdict.reason = NULL;
    ak_refuse("%s: %s", words, bare.reason);
    ak_the_verdict.blames_a = bare.blames_a;
    free(bare.reason);
}

void ak_forget_refusal(void) {
    free(ak_the_verdict.reason);
    ak_the_verdict = (ak_verdict){NULL, false};
}
