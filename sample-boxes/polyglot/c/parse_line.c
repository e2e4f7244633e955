// Reads a line of a web server's log, in Apache's combined format:
//
//     IP IDENT USER [TIME] "METHOD TARGET PROTOCOL" STATUS BYTES "REFERER" "AGENT"
//
// The first refusal stands and the box may run on, so no step here checks the one before.

#include <astrakahn.h>
#include <string.h>

/// Takes the first `length` bytes off what is left of a text.
static ak_text take(ak_text *rest, size_t length) {
    ak_text taken = {rest->chars, length};
    *rest = (ak_text){rest->chars + length, rest->length - length};
    return taken;
}

static bool skip(ak_text *rest, char wanted) {
    bool found = rest->length > 0 && rest->chars[0] == wanted;
    take(rest, found ? 1 : 0);
    return found;
}

static ak_text take_until(ak_text *rest, char stop) {
    const char *found = memchr(rest->chars, stop, rest->length);
    return take(rest, found != NULL ? (size_t)(found - rest->chars) : rest->length);
}

/// A word, and the space after it.
static ak_text word(ak_text *rest, const char *what) {
    ak_text taken = take_until(rest, ' ');
    if (taken.length == 0) {
        ak_refuse("the line has no %s", what);
    }
    skip(rest, ' ');
    return taken;
}

static void end_part(ak_text *rest, const char *what) {
    if (rest->length > 0 && !skip(rest, ' ')) {
        ak_refuse("there is no space after the %s", what);
    }
}

/// A user's name may have spaces in it, so it runs up to the time.
static void skip_user_and_time(ak_text *rest) {
    word(rest, "user");
    take_until(rest, '[');
    if (!skip(rest, '[') || take_until(rest, ']').length == 0 || !skip(rest, ']')) {
        ak_refuse("the line has no time in brackets");
    }
    end_part(rest, "time");
}

/// Undoes `\"` and `\\`. Other escapes, such as `\x16`, stand for bytes that may be no text.
static ak_text quoted(ak_text *rest, const char *what) {
    char *chars = ak_alloc(rest->length);
    size_t length = 0;
    if (!skip(rest, '"')) {
        ak_refuse("the line has no %s in quotes", what);
    }
    while (rest->length > 0 && rest->chars[0] != '"') {
        if (rest->length > 1 && (rest->chars[1] == '"' || rest->chars[1] == '\\')) {
            skip(rest, '\\');
        }
        chars[length++] = take(rest, 1).chars[0];
    }
    if (!skip(rest, '"')) {
        ak_refuse("the %s has no closing quote", what);
    }
    end_part(rest, what);
    return (ak_text){chars, length};
}

/// It is -1 unless the text is a number of up to 18 digits, which cannot overflow.
static int64_t number(ak_text text) {
    int64_t value = 0;
    for (size_t at = 0; at < text.length; at++) {
        if (text.chars[at] < '0' || text.chars[at] > '9' || at == 18) {
            return -1;
        }
        value = (value * 10) + (text.chars[at] - '0');
    }
    return value;
}

static int64_t status_in(ak_text text) {
    int64_t status = number(text);
    if (text.length != 3 || status < 100 || status > 599) {
        ak_refuse("the status `%.*s` is not from 100 to 599", (int)text.length, text.chars);
    }
    return status;
}

static int64_t size_in(ak_text text) {
    int64_t size = text.length == 1 && text.chars[0] == '-' ? 0 : number(text);
    if (size < 0) {
        ak_refuse("the size `%.*s` is not a number of bytes", (int)text.length, text.chars);
    }
    return size;
}

static ak_value *string(ak_text text) {
    return ak_string_of(text.chars, text.length);
}

static ak_value *parse_line(ak_value *message) {
    ak_text rest = ak_get_string(message, "line");
    ak_text ip = word(&rest, "address");
    word(&rest, "identity");
    skip_user_and_time(&rest);

    ak_text request = quoted(&rest, "request");
    ak_text method = word(&request, "method in its request");
    ak_text target = word(&request, "target in its request");
    ak_text protocol = word(&request, "protocol in its request");
    if (request.length > 0 || protocol.length < 5 || memcmp(protocol.chars, "HTTP/", 5) != 0) {
        ak_refuse("the request is not a method, a target and a version of HTTP");
    }

    int64_t status = status_in(word(&rest, "status"));
    int64_t bytes = size_in(word(&rest, "size"));
    quoted(&rest, "referer");
    ak_text agent = quoted(&rest, "user agent");
    if (rest.length > 0) {
        ak_refuse("the line goes on after the user agent");
    }
    return ak_record({"ip", string(ip)}, {"method", string(method)}, {"target", string(target)},
                     {"status", ak_int(status)}, {"bytes", ak_int(bytes)},
                     {"agent", string(agent)});
}
AK_TRANSDUCTOR(parse_line, .help = "Reads a line in Apache's combined log format.",
               .passport = "<{line: string} | | {ip: string, method: string, target: string, "
                           "status: int, bytes: int, agent: string}>");
