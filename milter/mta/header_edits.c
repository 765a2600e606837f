#include "milter/mta/header_edits.h"

#include <string.h>

enum {
    LINE_MAX_SIZE = 990,    /* Sendmail breaks a longer line with a "!" */
    FIELD_MAX_SIZE = 60000, /* Postfix cuts a longer field */
    /* Postfix scans the whole header for each deletion, so a large header is allowed fewer deletions. New
     * fields are not counted here: milter/inbound/inbound_copy.c limits those that a sender can choose. */
    DELETIONS_MAX = 500,
    DELETIONS_MIN = 32,
    SEARCHED_BYTES_MAX = 64 << 20,
    AFTER_ALL = 1 << 24,
    NONE = -1,
};

/* All fields that have the same name. */
typedef struct {
    GArray *before;     /* of int: their positions in the old header */
    unsigned unmatched; /* this many, from the first on, can still be matched with a new field */
    unsigned wanted;    /* how many the new header has */
    bool appended;
} NameGroup;

typedef struct {
    const GPtrArray *before, *after;
    GHashTable *names; /* field name in lower case -> NameGroup */
    int *source;       /* for each new field, the position of the equal old field that is kept, or NONE */
    GArray *edits;
} Plan;

static void group_free(void *data)
{
    NameGroup *group = data;

    g_array_unref(group->before);
    g_free(group);
}

static const char *name_at(const GPtrArray *fields, unsigned position)
{
    return ((const SmimeField *)fields->pdata[position])->name;
}

static NameGroup *group_of(const Plan *plan, const char *any_case)
{
    g_autofree char *name = g_ascii_strdown(any_case, -1);
    NameGroup *group = g_hash_table_lookup(plan->names, name);

    if (!group) {
        group = g_new0(NameGroup, 1);
        group->before = g_array_new(FALSE, FALSE, sizeof(int));
        g_hash_table_insert(plan->names, g_steal_pointer(&name), group);
    }
    return group;
}

static int take_equal(const Plan *plan, NameGroup *group, const SmimeField *field)
{
    for (unsigned i = group->unmatched; i-- > 0;) {
        int position = g_array_index(group->before, int, i);
        const SmimeField *old = plan->before->pdata[position];

        if (strcmp(old->value, field->value) == 0 && strcmp(old->name, field->name) == 0) {
            group->unmatched = i;
            return position;
        }
    }
    return NONE;
}

/* Pairs each new field with an equal old one. It works from the end. Otherwise our verdict at the top could
 * be paired with an identical forged field further down, and the fields between them would have to move. */
static void match(const Plan *plan)
{
    for (int i = 0; i < (int)plan->before->len; i++) {
        NameGroup *group = group_of(plan, name_at(plan->before, i));

        g_array_append_val(group->before, i);
        group->unmatched++;
    }
    for (unsigned i = plan->after->len; i-- > 0;) {
        NameGroup *group = group_of(plan, name_at(plan->after, i));

        group->wanted++;
        plan->source[i] = take_equal(plan, group, plan->after->pdata[i]);
    }
}

/* If a field is added at the end, all later fields with the same name must move to the end too, to keep their
 * order. */
static void keep_groups_in_order(const Plan *plan, unsigned top)
{
    for (unsigned i = top; i < plan->after->len; i++) {
        NameGroup *group = group_of(plan, name_at(plan->after, i));

        group->appended |= plan->source[i] == NONE;
        if (group->appended)
            plan->source[i] = NONE;
    }
}

static bool *kept_positions(const Plan *plan)
{
    bool *kept = g_new0(bool, plan->before->len + 1);

    for (unsigned i = 0; i < plan->after->len; i++) {
        if (plan->source[i] != NONE)
            kept[plan->source[i]] = true;
    }
    return kept;
}

/* Handles a name in `shifted` (see milter_edits_plan()). From the first field of this name that is not kept,
 * no later one is kept either. Hidden fields may have raised the indexes, so it also deletes every higher
 * index that could exist in a header of Sendmail's maximum size. */
static void delete_with_hidden_fields(const Plan *plan, const char *name)
{
    const GArray *positions = group_of(plan, name)->before;
    g_autofree bool *kept = kept_positions(plan);
    unsigned first = 0;

    while (first < positions->len && kept[g_array_index(positions, int, first)])
        first++;
    if (first == positions->len)
        return;
    for (unsigned i = 0; i < plan->after->len; i++) {
        if (plan->source[i] > g_array_index(positions, int, first)
            && g_ascii_strcasecmp(name_at(plan->after, i), name) == 0)
            plan->source[i] = NONE;
    }
    for (unsigned hidden = MILTER_SENDMAIL_HEADER_MAX / (strlen(name) + strlen(":\n")); hidden > 0;
         hidden--) {
        MilterEdit edit = {.kind = MILTER_EDIT_DELETE, .index = positions->len + hidden, .name = name};

        g_array_append_val(plan->edits, edit);
    }
}

/* Deletes the highest index first. That works on both MTAs: Postfix renumbers the fields after each deletion,
 * and Sendmail does not. */
static void delete_unkept(const Plan *plan)
{
    g_autofree bool *kept = kept_positions(plan);

    for (unsigned i = plan->before->len; i-- > 0;) {
        const SmimeField *field = plan->before->pdata[i];
        GArray *remaining = group_of(plan, field->name)->before;
        MilterEdit edit = {.kind = MILTER_EDIT_DELETE, .index = remaining->len, .name = field->name};

        g_array_set_size(remaining, remaining->len - 1);
        if (!kept[i])
            g_array_append_val(plan->edits, edit);
    }
}

/* Folds the last line of `value` before its last space or tab that follows text. If there is none, it folds
 * at the end. Returns the length of the new last line. */
static size_t break_line(GString *value, size_t length)
{
    for (size_t tail = 1; tail < MIN(length, value->len); tail++) {
        const char *at = value->str + value->len - tail;

        if (strchr(" \t", *at) && !g_ascii_isspace(at[-1])) {
            g_string_insert_c(value, value->len - tail, '\n');
            return tail;
        }
    }
    g_string_append(value, "\n ");
    return 1;
}

/* Folds a field's value with LF alone. The MTA turns LF into CRLF, and would turn CRLF into CR CR LF. */
static char *fold(const SmimeField *field)
{
    GString *value = g_string_new(NULL);
    size_t length = strlen(field->name) + 1;

    for (const char *at = field->value; *at; at++) {
        if (at[0] == '\r' && at[1] == '\n')
            continue;
        if (*at != '\n' && length >= LINE_MAX_SIZE)
            length = break_line(value, length);
        g_string_append_c(value, *at == '\r' ? ' ' : *at);
        length = *at == '\n' ? 0 : length + 1;
        if (*at == '\n' && at[1] != ' ' && at[1] != '\t') {
            g_string_append_c(value, ' ');
            length++;
        }
    }
    return g_string_free(value, FALSE);
}

static bool add(const Plan *plan, MilterEditKind kind, int index, const SmimeField *field, GError **error)
{
    MilterEdit edit = {.kind = kind, .index = index, .name = field->name, .value = fold(field)};

    g_array_append_val(plan->edits, edit);
    return strlen(edit.name) + strlen(edit.value) <= FIELD_MAX_SIZE
        || fail(error, ERROR_LIMIT, "the header field %.60s is longer than the %d bytes that an MTA accepts",
                field->name, FIELD_MAX_SIZE);
}

/* New fields go only to the top or to the end. No other position is reliable, because Sendmail's indexes
 * count fields that it does not show us. */
static bool add_new(const Plan *plan, unsigned top, GError **error)
{
    for (unsigned i = top; i < plan->after->len; i++) {
        const SmimeField *field = plan->after->pdata[i];
        MilterEditKind kind = group_of(plan, field->name)->wanted > 1 ? MILTER_EDIT_INSERT : MILTER_EDIT_ADD;

        if (plan->source[i] == NONE && !add(plan, kind, AFTER_ALL, field, error))
            return false;
    }
    for (unsigned i = top; i-- > 0;) {
        if (!add(plan, MILTER_EDIT_INSERT, 0, plan->after->pdata[i], error))
            return false;
    }
    return true;
}

static bool check_deletions(const SmimeEntity *before, unsigned count, GError **error)
{
    uint64_t affordable = SEARCHED_BYTES_MAX / smime_entity_header_size(before);
    unsigned limit = CLAMP(affordable, DELETIONS_MIN, DELETIONS_MAX);

    return count <= limit
        || fail(error, ERROR_LIMIT,
                "too many header fields are forged or must be replaced: %u, and the limit is %u", count,
                limit);
}

static void edit_clear(void *data)
{
    g_free(((MilterEdit *)data)->value);
}

GArray *milter_edits_plan(const SmimeEntity *before, const SmimeEntity *after, const char *const *shifted,
                          GError **error)
{
    g_autoptr(GHashTable) names = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, group_free);
    g_autofree int *source = g_new0(int, after->fields->len + 1);
    g_autoptr(GArray) edits = g_array_new(FALSE, FALSE, sizeof(MilterEdit));
    const Plan plan = {before->fields, after->fields, names, source, edits};
    unsigned top = 0;

    g_array_set_clear_func(edits, edit_clear);
    match(&plan);
    while (top < after->fields->len && source[top] == NONE)
        top++;
    /* If no field is kept, all go to the end, so that the MTA's own Received field stays above those of the
     * content. */
    if (top == after->fields->len)
        top = 0;
    for (; shifted && *shifted; shifted++)
        delete_with_hidden_fields(&plan, *shifted);

    /* These do not count: their number is fixed, and Sendmail's headers are small. */
    unsigned hidden_deletions = edits->len;
    keep_groups_in_order(&plan, top);
    delete_unkept(&plan);
    return check_deletions(before, edits->len - hidden_deletions, error) && add_new(&plan, top, error)
        ? g_steal_pointer(&edits)
        : NULL;
}
