#include <astrakahn.h>
#include <ctype.h>
#include <string.h>

// The cursor, `at`, starts as 0. Each step sends one word, and NULL ends the input.
static ak_value *words(ak_value *input, size_t *at) {
    const char *spaces = " \t\n\v\f\r";
    const char *text = ak_get_string(input, "text").chars;
    size_t start = *at + strspn(text + *at, spaces);
    size_t length = strcspn(text + start, spaces);
    if (length == 0) {
        return NULL;
    }
    *at = start + length;
    return ak_record({"word", ak_string_of(text + start, length)});
}
AK_INDUCTOR(words, size_t, .help = "Splits a text into words.");

static ak_value *shout(ak_value *message) {
    ak_text word = ak_get_string(message, "word");
    char *upper = ak_alloc(word.length);
    for (size_t i = 0; i < word.length; i++) {
        upper[i] = (char)toupper((unsigned char)word.chars[i]);
    }
    return ak_record({"word", ak_string_of(upper, word.length)});
}
AK_TRANSDUCTOR(shout, .help = "Puts a word in upper case.");
