/* Finds the rule for one recipient, among the rules that match the message. */
#include "config/match_private.h"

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

/* An exception for the address that gets the mail holds for its aliases. An exception for bob@ holds for
 * bob+x@ only in a weak rule, where it is there so that a stricter rule applies. And an exception for bob+x@
 * does not lift the encryption that is required for bob@. */
static bool is_excepted(const ConfigRule *rule, const ConfigPerson *to, unsigned index)
{
    if (!rule->except_to)
        return false;
    if (config_any_matches(rule->except_to, config_person_address(to, index)))
        return true;
    if (!config_may_require_encryption(rule) && config_any_matches(rule->except_to, to->main))
        return true;
    return !(config_may_require_encryption(rule) && config_person_address(to, index) == to->main)
        && config_any_matches(rule->except_to, config_person_address(to, to->delivered));
}

static bool is_for(const ConfigRule *rule, const ConfigPerson *to, unsigned index)
{
    return (!rule->to || config_any_matches(rule->to, config_person_address(to, index)))
        && !is_excepted(rule, to, index);
}

/* Whether the rule is the first for one of the person's addresses. `has_rule` has a flag for each address,
 * which is set once a rule has matched it for certain. */
static bool takes_address(const ConfigRule *rule, const ConfigPerson *to, bool is_for_mailbox,
                          bool is_certain, bool *has_rule)
{
    /* An earlier rule for the mailbox is an exception from this one, by whichever address the mail comes. */
    bool has_exception = is_for_mailbox && has_rule[to->delivered], takes = false;

    for (unsigned i = 0; i < to->addresses->len; i++) {
        if (has_rule[i] || !(i == to->delivered ? is_for_mailbox : is_for(rule, to, i)))
            continue;
        has_rule[i] = is_certain;
        takes = takes || i < to->followed
            || (config_may_require_encryption(rule) && rule->to
                && config_person_is_named_at(to, i, rule->to));
    }
    /* A rule for bob+x@ comes before the later ones for bob@. */
    has_rule[to->followed - 1] |= has_rule[to->delivered];
    return takes && !has_exception;
}

ConfigMatch config_match(const ConfigMatcher *matcher, const ConfigPerson *to)
{
    g_autofree bool *has_rule = g_new0(bool, to->addresses->len);
    ConfigMatch match = {0};
    bool is_decided = false;

    for (unsigned i = 0; i < matcher->config->rules->len; i++) {
        const ConfigRule *rule = matcher->config->rules->pdata[i];
        RuleMatch message = matcher->rule_matches[i];
        bool can_win =
            !is_decided || (config_may_require_encryption(rule) && rule->encrypt > match.rule->encrypt);

        if (message.level == MATCH_NO || (!can_win && to->addresses->len == 1))
            continue;

        bool is_for_mailbox = is_for(rule, to, to->delivered);
        bool takes = takes_address(rule, to, is_for_mailbox, message.level == MATCH_YES, has_rule);
        if (can_win && (takes ? rule->except_to != NULL : !is_for_mailbox)) {
            match.depends_on_aliases = true;
            match.may_require_by_alias =
                match.may_require_by_alias || (!takes && config_may_require_encryption(rule));
        }
        if (!takes || !can_win)
            continue;
        if (!match.rule || is_stricter(rule, match.rule))
            match.rule = rule;
        match.sign = MAX(match.sign, rule->sign);
        is_decided = is_decided || message.level >= MATCH_YES;
        if (message.level >= MATCH_YES)
            continue;
        match.has_changed = match.has_changed || message.has_changed;
        if (!match.doubt || match.rule == rule)
            match.doubt = message.field;
    }
    return match;
}
