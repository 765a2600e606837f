/* Finds the rule that applies to a recipient. A damaged or unusual From or Subject field can be read in
 * several ways (TextReadings), so a rule may match certainly, possibly or not at all. */
#include "base/address.h"
#include "base/text.h"
#include "config/config.h"

bool config_any_matches(char *const *globs, const char *text)
{
    for (; *globs; globs++) {
        if (text_matches(*globs, text))
            return true;
    }
    return false;
}

/* Whether a header field matches a rule's patterns. */
typedef enum {
    MATCH_NO,
    MATCH_MAYBE,
    MATCH_YES,
} MatchLevel;

typedef struct {
    MatchLevel from, subject;
} RuleMatch;

struct ConfigMatcher {
    const Config *config;
    RuleMatch *rule_matches; /* one for each rule */
};

typedef char *Fold(const char *text);

/* The readings of a header field. They are case-folded once, and then compared with all rules. */
typedef struct {
    Fold *fold, *fold_loosely;
    GHashTable *likely, *possible; /* folded with `fold` and with `fold_loosely`, respectively */
    bool incomplete;
} Field;

static void field_clear(Field *field)
{
    g_hash_table_unref(field->likely);
    g_hash_table_unref(field->possible);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(Field, field_clear)

static void add_folded(GHashTable *set, const GPtrArray *texts, Fold *fold)
{
    for (unsigned i = 0; i < texts->len; i++)
        g_hash_table_add(set, fold(texts->pdata[i]));
}

static Field fold_field(const TextReadings *readings, Fold *fold, Fold *fold_loosely)
{
    Field field = {fold, fold_loosely, g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL),
                   g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL)};

    if (readings) {
        add_folded(field.likely, readings->likely, fold);
        add_folded(field.possible, readings->likely, fold_loosely);
        add_folded(field.possible, readings->guessed, fold_loosely);
        field.incomplete = readings->incomplete;
    }
    return field;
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
    if (!globs)
        return MATCH_YES;

    unsigned count = count_matches(globs, field->likely, field->fold);
    if (count > 0)
        return count == g_hash_table_size(field->likely) && !field->incomplete ? MATCH_YES : MATCH_MAYBE;
    return rule->encrypt == CONFIG_REQUIRED
            && (field->incomplete || count_matches(globs, field->possible, field->fold_loosely) > 0)
        ? MATCH_MAYBE
        : MATCH_NO;
}

bool config_has_from_rules(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++)
        if (((const ConfigRule *)config->rules->pdata[i])->from)
            return true;
    return false;
}

bool config_has_subject_rules(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++)
        if (((const ConfigRule *)config->rules->pdata[i])->subject)
            return true;
    return false;
}

ConfigMatcher *config_matcher_new(const Config *config, const char *sender, const TextReadings *from,
                                  const TextReadings *subject)
{
    ConfigMatcher *matcher = g_new(ConfigMatcher, 1);
    g_auto(Field) authors = fold_field(from, text_fold, text_fold_loosely);
    g_auto(Field) subjects = fold_field(subject, fold_subject, fold_subject_loosely);

    *matcher = (ConfigMatcher){config, g_new(RuleMatch, config->rules->len)};
    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];
        bool by_envelope = rule->from && config_any_matches(rule->from, sender);

        matcher->rule_matches[i] =
            (RuleMatch){by_envelope ? MATCH_YES : match_field(rule, rule->from, &authors),
                        match_field(rule, rule->subject, &subjects)};
    }
    return matcher;
}

void config_matcher_free(ConfigMatcher *matcher)
{
    g_free(matcher->rule_matches);
    g_free(matcher);
}

static bool restricts_keys(const ConfigRule *rule)
{
    return rule->profiles || rule->ciphers || rule->secret;
}

static bool is_stricter(const ConfigRule *a, const ConfigRule *b)
{
    if (a->encrypt != b->encrypt)
        return a->encrypt > b->encrypt;
    if (a->encrypt != CONFIG_NO && restricts_keys(a) != restricts_keys(b))
        return restricts_keys(a);
    return a->sign > b->sign;
}

ConfigMatch config_match(const ConfigMatcher *matcher, const char *to)
{
    ConfigMatch match = {0};

    for (unsigned i = 0; i < matcher->config->rules->len; i++) {
        const ConfigRule *rule = matcher->config->rules->pdata[i];
        RuleMatch level = matcher->rule_matches[i];

        if (level.from == MATCH_NO || level.subject == MATCH_NO
            || (rule->to && !config_any_matches(rule->to, to)))
            continue;
        if (!match.rule || is_stricter(rule, match.rule))
            match.rule = rule;
        match.sign = MAX(match.sign, rule->sign);
        if (level.from == MATCH_YES && level.subject == MATCH_YES)
            break;
        if (!match.doubt || match.rule == rule)
            match.doubt = level.from != MATCH_YES ? "From" : "Subject";
    }
    return match;
}

bool config_is_local(const Config *config, const char *address)
{
    return config_any_matches(config->local_domains, address_domain(address));
}
