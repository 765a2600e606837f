/* Compares a message's senders and header with the rules. A damaged or unusual header field can be read in
 * several ways (TextReadings), so a rule may match certainly, possibly or not at all. */
#include "base/address.h"
#include "base/text.h"
#include "config/header_pattern.h"
#include "config/match_private.h"

#include <string.h>

bool config_any_matches(char *const *globs, const char *text)
{
    for (; *globs; globs++) {
        if (text_matches(*globs, text))
            return true;
    }
    return false;
}

typedef char *Fold(const char *text);

/* The readings of a header field. They are case-folded once, and then compared with all rules. */
typedef struct {
    Fold *fold, *fold_loosely;
    GHashTable *likely, *possible; /* folded with `fold` and with `fold_loosely`, respectively */
    bool incomplete;
} Field;

static void field_free(Field *field)
{
    g_hash_table_unref(field->likely);
    g_hash_table_unref(field->possible);
    g_free(field);
}
G_DEFINE_AUTOPTR_CLEANUP_FUNC(Field, field_free)

/* The header of the message. Each field is read when a rule first needs it. */
typedef struct {
    ConfigFieldReader *read;
    void *context;
    GHashTable *fields; /* from an interned name to its Field */
} Header;

static void add_folded(GHashTable *set, const GPtrArray *texts, Fold *fold)
{
    for (unsigned i = 0; i < texts->len; i++)
        g_hash_table_add(set, fold(texts->pdata[i]));
}

static Field *fold_field(const TextReadings *readings, Fold *fold, Fold *fold_loosely)
{
    Field field = {fold, fold_loosely, g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                   g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};

    if (readings) {
        add_folded(field.likely, readings->likely, fold);
        add_folded(field.possible, readings->likely, fold_loosely);
        add_folded(field.possible, readings->guessed, fold_loosely);
        field.incomplete = readings->incomplete;
    }
    return g_memdup2(&field, sizeof field);
}

static char *fold_subject(const char *text)
{
    g_autofree char *plain = g_strstrip(text_plain_punctuation(text));

    return text_fold(plain);
}

static char *fold_subject_loosely(const char *text)
{
    g_autofree char *plain = text_plain_punctuation(text);

    return text_fold_loosely(plain);
}

/* A long field is folded, with any number of blanks, and some programs put a value in quotes. */
static char *plain_value(const char *text)
{
    char *plain = g_strstrip(text_plain_punctuation(text)), *end = plain;
    size_t quotes = strlen(plain) > 1 && plain[0] == '"' && g_str_has_suffix(plain, "\"");

    for (const char *at = plain + quotes; at[quotes]; at++)
        if (at[0] != ' ' || at[1] != ' ')
            *end++ = *at;
    *end = '\0';
    return g_strstrip(plain);
}

static char *fold_value(const char *text)
{
    g_autofree char *plain = plain_value(text);

    return text_fold(plain);
}

static char *fold_value_loosely(const char *text)
{
    g_autofree char *plain = plain_value(text);

    return text_fold_loosely(plain);
}

/* `name` is interned. The keys `subject` and `header` fold differently, and spell the name differently. */
static const Field *header_field(const Header *header, const char *name, Fold *fold, Fold *fold_loosely)
{
    Field *field = g_hash_table_lookup(header->fields, name);

    if (!field) {
        g_autoptr(TextReadings) readings = header->read(name, header->context);

        g_hash_table_insert(header->fields, (char *)name, field = fold_field(readings, fold, fold_loosely));
    }
    return field;
}

static unsigned count_matches(char *const *globs, GHashTable *texts, Fold *fold)
{
    g_autoptr(GPtrArray) folded = g_ptr_array_new_with_free_func(g_free);
    GHashTableIter each;
    unsigned count = 0;
    void *text;

    for (; *globs; globs++)
        g_ptr_array_add(folded, fold(*globs));
    for (g_hash_table_iter_init(&each, texts); g_hash_table_iter_next(&each, &text, NULL);) {
        bool matches = false;

        for (unsigned i = 0; i < folded->len && !matches; i++)
            matches = text_matches_folded(folded->pdata[i], text);
        count += matches;
    }
    return count;
}

/* MATCH_YES needs all likely readings to match. A reading that is only guessed or loosely folded counts only
 * for a rule that requires encryption. */
static MatchLevel match_field(const ConfigRule *rule, char *const *globs, const Field *field)
{
    unsigned count = count_matches(globs, field->likely, field->fold);

    if (count > 0)
        return count == g_hash_table_size(field->likely) && !field->incomplete ? MATCH_YES : MATCH_MAYBE;
    return config_may_require_encryption(rule)
            && (field->incomplete || count_matches(globs, field->possible, field->fold_loosely) > 0)
        ? MATCH_MAYBE
        : MATCH_NO;
}

static const char *field_name(const char *item)
{
    g_autofree char *name = config_header_name(item);

    return text_intern(name);
}

/* The best match of any field. All the patterns for one field are tried together, because each may match
 * another reading. */
static RuleMatch match_headers(const ConfigRule *rule, const Header *header)
{
    g_autoptr(GHashTable) tried = g_hash_table_new(NULL, NULL);
    RuleMatch best = {MATCH_NO};

    for (char **item = rule->headers; *item && best.level != MATCH_YES; item++) {
        const char *name = field_name(*item);

        if (!g_hash_table_add(tried, (char *)name))
            continue;

        g_autoptr(GPtrArray) globs = g_ptr_array_new_null_terminated(1, NULL, true);
        for (char **other = item; *other; other++)
            if (strncmp(*other, *item, strlen(name) + 1) == 0)
                g_ptr_array_add(globs, (char *)config_header_glob(*other));

        MatchLevel level = match_field(rule, (char **)globs->pdata,
                                       header_field(header, name, fold_value, fold_value_loosely));
        if (level > best.level)
            best = (RuleMatch){level, name};
    }
    return best;
}

/* The envelope sender and the From field. Their persons are looked up when a rule first needs them. */
typedef struct {
    const char *sender;
    const TextReadings *from; /* may be NULL */
    const Field *authors;
    ConfigPersonFinder *find;
    void *context;
    GHashTable *persons; /* from an address to its ConfigPerson, or to NULL */
} Senders;

static void person_free(void *person)
{
    if (person)
        config_person_free(person);
}

/* The person's other addresses count only for required encryption. Otherwise a rule for invoices@ would take
 * all the mail of the clerk who reads that address. */
static MatchLevel match_person(const ConfigRule *rule, const Senders *senders, const char *address)
{
    if (!g_hash_table_contains(senders->persons, address))
        g_hash_table_insert(senders->persons, (char *)address, senders->find(address, senders->context));

    const ConfigPerson *person = g_hash_table_lookup(senders->persons, address);
    if (!person)
        return config_may_require_encryption(rule) ? MATCH_MAYBE : MATCH_NO;
    for (unsigned i = 0;
         i < (config_may_require_encryption(rule) ? person->addresses->len : person->followed); i++)
        if (config_person_is_named_at(person, i, rule->from))
            return MATCH_BY_ALIAS;
    return MATCH_NO;
}

static MatchLevel match_persons(const ConfigRule *rule, const Senders *senders)
{
    const GPtrArray *authors = senders->from ? senders->from->likely : NULL;
    MatchLevel by_sender = match_person(rule, senders, senders->sender);
    unsigned certain = 0, possible = by_sender == MATCH_MAYBE;

    for (unsigned i = 0; authors && by_sender != MATCH_BY_ALIAS && i < authors->len; i++) {
        MatchLevel level = match_person(rule, senders, authors->pdata[i]);

        certain += level == MATCH_BY_ALIAS;
        possible += level != MATCH_NO;
    }
    if (by_sender == MATCH_BY_ALIAS || (certain > 0 && certain == authors->len && !senders->from->incomplete))
        return MATCH_BY_ALIAS;
    return possible > 0 ? MATCH_MAYBE : MATCH_NO;
}

static MatchLevel match_senders(const ConfigRule *rule, const Senders *senders)
{
    if (config_any_matches(rule->from, senders->sender))
        return MATCH_YES;

    MatchLevel as_written = match_field(rule, rule->from, senders->authors);
    MatchLevel by_person = as_written != MATCH_YES && senders->find ? match_persons(rule, senders) : MATCH_NO;
    return MAX(as_written, by_person);
}

/* `b` is never a match by an alias. */
static RuleMatch weaker(RuleMatch a, RuleMatch b)
{
    return b.level < MIN(a.level, MATCH_YES) ? b : a;
}

/* All the keys that a rule has must match. */
static RuleMatch match_message(const ConfigRule *rule, const Senders *senders, const Header *header)
{
    RuleMatch match = {rule->from ? match_senders(rule, senders) : MATCH_YES, "From"};

    if (rule->subject) {
        const char *name = text_intern("Subject");
        const Field *subjects = header_field(header, name, fold_subject, fold_subject_loosely);

        match = weaker(match, (RuleMatch){match_field(rule, rule->subject, subjects), name});
    }
    return rule->headers ? weaker(match, match_headers(rule, header)) : match;
}

bool config_has_from_rules(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++)
        if (((const ConfigRule *)config->rules->pdata[i])->from)
            return true;
    return false;
}

ConfigMatcher *config_matcher_new(const Config *config, const char *sender, const TextReadings *from,
                                  ConfigFieldReader *read, ConfigPersonFinder *find, void *context)
{
    ConfigMatcher *matcher = g_new(ConfigMatcher, 1);
    g_autoptr(Field) authors = fold_field(from, text_fold, text_fold_loosely);
    g_autoptr(GHashTable) fields = g_hash_table_new_full(NULL, NULL, NULL, (GDestroyNotify)field_free);
    g_autoptr(GHashTable) persons = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, person_free);
    Header header = {read, context, fields};
    Senders senders = {sender, from, authors, find, context, persons};

    *matcher = (ConfigMatcher){config, g_new(RuleMatch, config->rules->len)};
    for (unsigned i = 0; i < config->rules->len; i++)
        matcher->rule_matches[i] = match_message(config->rules->pdata[i], &senders, &header);
    return matcher;
}

void config_matcher_free(ConfigMatcher *matcher)
{
    g_free(matcher->rule_matches);
    g_free(matcher);
}

/* The first header field that the rule looks at, or NULL. */
static const char *first_field(const ConfigRule *rule)
{
    return rule->from   ? "From"
        : rule->subject ? "Subject"
        : rule->headers ? field_name(rule->headers[0])
                        : NULL;
}

static char *record_line(const ConfigRule *rule, MatchLevel level)
{
    return g_strdup_printf("\n%u %s\n", level, rule->section.name);
}

char *config_matcher_record(const ConfigMatcher *matcher)
{
    GString *record = g_string_new(NULL);

    for (unsigned i = 0; i < matcher->config->rules->len; i++) {
        const ConfigRule *rule = matcher->config->rules->pdata[i];
        MatchLevel level = matcher->rule_matches[i].level;
        g_autofree char *line = level != MATCH_NO && first_field(rule) ? record_line(rule, level) : NULL;

        g_string_append(record, line ? line : "");
    }
    return g_string_free(record, false);
}

static MatchLevel recorded_level(const char *record, const ConfigRule *rule)
{
    for (MatchLevel level = MATCH_BY_ALIAS; *record && level > MATCH_NO; level--) {
        g_autofree char *line = record_line(rule, level);

        if (strstr(record, line))
            return level;
    }
    return MATCH_NO;
}

void config_matcher_recall(ConfigMatcher *matcher, const char *record, bool trusted)
{
    for (unsigned i = 0; i < matcher->config->rules->len; i++) {
        const ConfigRule *rule = matcher->config->rules->pdata[i];
        MatchLevel earlier = first_field(rule) ? recorded_level(record, rule) : MATCH_YES;
        bool is_certain = trusted && earlier >= MATCH_YES;

        if (earlier != matcher->rule_matches[i].level)
            matcher->rule_matches[i] =
                (RuleMatch){is_certain ? earlier : MATCH_MAYBE, first_field(rule), !is_certain};
    }
}

bool config_may_require_encryption(const ConfigRule *rule)
{
    return rule && rule->encrypt >= CONFIG_STICKY;
}

bool config_is_local(const Config *config, const char *address)
{
    return config_any_matches(config->local_domains, address_domain(address));
}
