// A test is a function that registers itself. A check that fails ends the program.

#ifndef AK_CHECK_H
#define AK_CHECK_H

#include "../src/driver.h"

#define TEST(name)                                                                                 \
    static void name(void);                                                                        \
    __attribute__((constructor)) static void register_##name(void) {                               \
        add_test(#name, name);                                                                     \
    }                                                                                              \
    static void name(void)

#define CHECK(claim) check_text((claim) ? "true" : #claim, "true", __FILE__, __LINE__)
#define CHECK_TEXT(found, expected) check_text(found, expected, __FILE__, __LINE__)
#define CHECK_JSON(value, expected) CHECK_TEXT(ak_json(value), expected)
/// It forgets the refusal.
#define CHECK_REFUSED(action, reason)                                                              \
    ((void)(action), CHECK_TEXT(ak_refusal(), reason), ak_forget_refusal())

void add_test(const char *name, void (*test)(void));
void check_text(const char *found, const char *expected, const char *file, int line);

/// The same numbers on every run.
uint64_t next_random(void);

#endif
