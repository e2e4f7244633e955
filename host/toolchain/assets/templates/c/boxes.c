#include <astrakahn.h>
#include <ctype.h>

// The cursor, `at`, starts as 0. Each step sends one word, and NULL ends the input.
static ak_value *words(ak_value *input, size_t *at) {
    ak_text text = ak_get_string(input, "text");
    while (*at < text.length && isspace((unsigned char)text.chars[*at])) {
        ++*at;
    }
    size_t start = *at;
    while (*at < text.length && !isspace((unsigned char)text.chars[*at])) {
        ++*at;
    }
    return *at > start ? ak_record({"word", ak_string_of(text.chars + start, *at - start)}) : NULL;
}
AK_INDUCTOR(words, size_t, .help = "Splits a text into words.",
            .passport = "<{text: string} | | {word: string}>");

static ak_value *shout(ak_value *message) {
    ak_text word = ak_get_string(message, "word");
    char *upper = ak_alloc(word.length);
    for (size_t i = 0; i < word.length; i++) {
        upper[i] = (char)toupper((unsigned char)word.chars[i]);
    }
    return ak_record({"word", ak_string_of(upper, word.length)});
}
AK_TRANSDUCTOR(shout, .help = "Puts a word in upper case.",
               .passport = "<{word: string} | | {word: string}>");
