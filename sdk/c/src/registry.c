// The boxes that have been declared: describes them, and sets one up.

#include "driver.h"

enum { MOST_OUTPUTS = 256 };

const char ak_category_DO[] = "DO", ak_category_DU[] = "DU";
const char ak_category_MO[] = "MO", ak_category_MS[] = "MS", ak_category_MU[] = "MU";

/// In order of name.
static ak_box *first_box;
static ak_arena set_up_arena;
static ak_value *solved_variables;

void ak_register(ak_box *box) {
    ak_options *options = &box->options;
    options->name = options->name != NULL ? options->name : box->function;
    options->outputs = options->outputs != 0 ? options->outputs : 1;
    ak_box **place = &first_box;
    while (*place != NULL && strcmp((*place)->options.name, options->name) <= 0) {
        place = &(*place)->next;
    }
    box->next = *place;
    *place = box;
}

/// Letters beyond ASCII are for the host to judge.
static bool is_box_name(const char *name) {
    for (const char *at = name; *at != '\0'; at++) {
        bool is_letter = (uint8_t)*at >= 0x80 || ((*at | 0x20) >= 'a' && (*at | 0x20) <= 'z');
        if (!is_letter && *at != '_' && (at == name || *at < '0' || *at > '9')) {
            return false;
        }
    }
    return *name != '\0';
}

static void check_declaration(const ak_box *box) {
    const ak_options *options = &box->options;
    const ak_box *next = box->next;
    if (next != NULL && strcmp(next->options.name, options->name) == 0) {
        ak_fail_at(next->file, next->line, "a box named `%s` is already declared at %s",
                   options->name, ak_place(box->file, box->line));
    } else if (!is_box_name(options->name)) {
        ak_fail_at(box->file, box->line, "`%s` is not a name that a program can use",
                   options->name);
    } else if (options->outputs < 1 || options->outputs > MOST_OUTPUTS) {
        ak_fail_at(box->file, box->line, "`%s` must have from 1 to %d outputs", options->name,
                   MOST_OUTPUTS);
    } else if (options->parameters != NULL && options->set_up == NULL) {
        ak_fail_at(box->file, box->line, "`%s` has .parameters, and no .set_up to read them",
                   options->name);
    }
}

static ak_value *description_of(const ak_box *box) {
    const ak_options *options = &box->options;
    ak_value *entry =
        ak_record({"name", ak_string(options->name)}, {"category", ak_string(box->category)},
                  {"outputs", ak_int(options->outputs)}, {"encoding", ak_string("json")});
    if (options->help != NULL) {
        ak_set(entry, "help", ak_string(options->help));
    }
    if (options->passport != NULL) {
        ak_set(entry, "passport", ak_string(options->passport));
    }
    return entry;
}

const char *ak_describe(void) {
    ak_reset();
    ak_value *boxes = ak_list();
    for (const ak_box *box = first_box; box != NULL; box = box->next) {
        check_declaration(box);
        ak_push(boxes, description_of(box));
    }
    const char *json = ak_json(ak_record({"boxes", boxes}));
    if (ak_is_refused()) {
        ak_abort(ak_refusal());
    }
    return json;
}

/// Makes `{"by": null, "plus": null}` of "by, plus".
static ak_value *parameter_names(const char *list) {
    ak_value *names = ak_record();
    while (list != NULL && *list != '\0') {
        size_t length = strcspn(list, ", ");
        if (length > 0) {
            ak_record_put(names, ak_string_of(list, length), ak_null());
        }
        list += length > 0 ? length : 1;
    }
    return names;
}

/// Unlike a message, the record may not have fields to spare: they would be misspellings.
static void check_parameters(const ak_value *given, const ak_value *known) {
    const char *listed = "";
    for (size_t at = 0; at < ak_length(known); at++) {
        listed =
            ak_format("%s%s`%s`", listed, at > 0 ? ", " : "", ak_name_at(known, at).chars)->chars;
    }
    for (size_t at = 0; at < ak_length(given); at++) {
        const char *name = ak_name_at(given, at).chars;
        if (ak_length(known) == 0) {
            ak_refuse("it takes no parameters, but was given `%s`", name);
        } else if (ak_find(known, name) == NULL) {
            ak_refuse("it has no parameter `%s`; it takes %s", name, listed);
        }
    }
}

static const ak_box *box_named(ak_text name) {
    const char *wanted = ak_string_of(name.chars, name.length)->chars;
    for (const ak_box *box = first_box; box != NULL; box = box->next) {
        if (strcmp(box->options.name, wanted) == 0) {
            return box;
        }
    }
    ak_refuse("no box in this component is named `%s`", wanted);
    return NULL;
}

const char *ak_set_up(ak_instance *instance, const ak_host *host, ak_text name, ak_text parameters,
                      const ak_variable *variables, size_t variable_count) {
    ak_reset();
    ak_the_heap = (ak_heap){&set_up_arena, AK_BORN_IN_SET_UP, false};
    const ak_box *box = box_named(name);
    if (box == NULL) {
        return ak_refusal();
    }
    *instance = (ak_instance){box, host, ak_new_outbox((size_t)box->options.outputs), {0}};
    solved_variables = ak_record();
    for (size_t at = 0; at < variable_count; at++) {
        const ak_variable *variable = &variables[at];
        ak_record_put(solved_variables, ak_string_of(variable->name.chars, variable->name.length),
                      ak_string_of(variable->solution.chars, variable->solution.length));
    }
    ak_value *given = ak_read_json(parameters.chars, parameters.length);
    check_parameters(given, parameter_names(box->options.parameters));
    if (!ak_is_refused() && box->options.set_up != NULL) {
        box->options.set_up(given);
        if (ak_is_refused() && box->options.parameters != NULL) {
            ak_explain_refusal("bad parameters");
        }
    }
    return ak_refusal();
}

ak_value *ak_variables(void) {
    return solved_variables != NULL ? solved_variables : ak_record();
}
