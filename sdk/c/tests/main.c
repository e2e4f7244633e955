#include <stdio.h>
#include <stdlib.h>

#include "check.h"

enum { MOST_TESTS = 100 };

static struct {
    const char *name;
    void (*run)(void);
} tests[MOST_TESTS];
static size_t test_count;

void add_test(const char *name, void (*test)(void)) {
    CHECK(test_count < MOST_TESTS);
    tests[test_count].name = name;
    tests[test_count++].run = test;
}

void check_text(const char *found, const char *expected, const char *file, int line) {
    if (found == NULL || strcmp(found, expected) != 0) {
        printf("%s:%d\n   found: %s\nexpected: %s\n", file, line, found != NULL ? found : "NULL",
               expected);
        exit(EXIT_FAILURE);
    }
}

uint64_t next_random(void) {
    static uint64_t state = 1;
    state ^= state << 13;
    state ^= state >> 7;
    state ^= state << 17;
    return state;
}

int main(void) {
    for (size_t at = 0; at < test_count; at++) {
        puts(tests[at].name);
        (void)fflush(stdout);
        ak_reset();
        tests[at].run();
    }
    printf("%zu tests passed\n", test_count);
}
