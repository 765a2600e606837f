#include "milter/gateway/rule_choice.h"

#include "base/address.h"
#include "milter/gateway/matcher.h"

#include <string.h>

void milter_rule_chooser_clear(MilterRuleChooser *chooser)
{
    g_clear_pointer(&chooser->matcher, config_matcher_free);
    g_clear_pointer(&chooser->matches, g_hash_table_unref);
    g_clear_error(&chooser->failure);
}

typedef struct {
    ConfigMatch match;
    bool is_for_member;
} Match;

/* A directory is asked only if its answer can change the rule. Its silence defers the mail only if that rule
 * could require encryption. */
static ConfigMatch match_person(MilterRuleChooser *chooser, const ConfigPerson *person)
{
    ConfigMatch known = config_match(chooser->matcher, person);

    if (!known.depends_on_aliases || chooser->failure
        || !milter_people_may_be_in_directory(chooser->people, person))
        return known;

    bool is_needed = known.may_require_by_alias && !(known.rule && known.rule->encrypt == CONFIG_REQUIRED);
    g_autoptr(ConfigPerson) asked = milter_people_ask(chooser->people, config_person_address(person, 0),
                                                      is_needed ? &chooser->failure : NULL);
    return asked ? config_match(chooser->matcher, asked) : known;
}

/* Without a gate, the members of a list all get the list's copy. So that copy must not be readable if a
 * member's rule requires encryption. */
static Match find_match(MilterRuleChooser *chooser, const char *address)
{
    g_autoptr(ConfigPerson) person = milter_people_find(chooser->people, address);
    ConfigMatch own = match_person(chooser, person);

    if (!person->is_list || milter_people_config(chooser->people)->gate.host
        || (own.rule && own.rule->encrypt == CONFIG_REQUIRED))
        return (Match){own};

    g_autoptr(GPtrArray) members = milter_people_members(chooser->people, person);
    Match strictest = {own};
    for (unsigned i = 0; i < members->len; i++) {
        ConfigMatch of_member = config_match(chooser->matcher, members->pdata[i]);

        if (config_may_require_encryption(of_member.rule)
            && (!strictest.match.rule || of_member.rule->encrypt > strictest.match.rule->encrypt))
            strictest = (Match){of_member, true};
    }
    return strictest;
}

static const Match *remembered_match(MilterRuleChooser *chooser, const char *address)
{
    if (!chooser->matcher) {
        chooser->matcher = milter_matcher_new(chooser->people, chooser->message, &chooser->failure);
        chooser->matches = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    }

    Match *known = g_hash_table_lookup(chooser->matches, address);
    if (!known) {
        Match found = find_match(chooser, address);

        g_hash_table_insert(chooser->matches, g_strdup(address), known = g_memdup2(&found, sizeof found));
    }
    return known;
}

static ConfigMatch match(MilterRuleChooser *chooser, const char *address)
{
    return remembered_match(chooser, address)->match;
}

/* The MTA completes a bare name with its own domain. */
static char *next_hop(const Config *config, const char *address)
{
    char *hop = address_next_hop(address);

    return hop || strchr(address, '@') ? hop : g_strconcat(address, "@", config->local_domains[0], NULL);
}

/* If we cannot tell whether a rule that requires encryption applies, it does. */
static bool is_inbound(MilterRuleChooser *chooser, const char *address)
{
    if (chooser->message->submitted || !config_is_local(milter_people_config(chooser->people), address))
        return false;

    const ConfigRule *rule = chooser->message->may_be_submitted ? match(chooser, address).rule : NULL;
    return !config_may_require_encryption(rule);
}

/* By default, Postfix delivers bob%bank.example@our.example to bob@bank.example, so the rule for that address
 * must apply. We cannot know all the domains that the MTA treats as its own, so a route through any domain
 * counts. */
static char *ruling_address(MilterRuleChooser *chooser, const char *address)
{
    char *hop = next_hop(milter_people_config(chooser->people), address);

    while (hop && (is_inbound(chooser, hop) || !config_may_require_encryption(match(chooser, hop).rule))) {
        char *next = address_next_hop(hop);

        g_free(hop);
        hop = next;
    }
    return hop ? hop : g_strdup(address);
}

typedef enum {
    USE_OWN,
    USE_OWN_IF_ENCRYPTED, /* if that address has a usable certificate, and otherwise the origin */
    USE_ORIGIN,
} Precedence;

/* At the gate, a postponed message has two addresses for a recipient: the final one, and the origin that the
 * entry pass saw, such as an alias. Nobody may get less protection than the entry pass would have given. */
static Precedence precedence(MilterRuleChooser *chooser, MilterOriginKind kind, const char *own_address,
                             const char *origin)
{
    if (kind == MILTER_ORIGIN_INBOUND || g_str_equal(origin, own_address))
        return USE_ORIGIN;

    const ConfigRule *own = is_inbound(chooser, own_address) ? NULL : match(chooser, own_address).rule;
    const ConfigRule *other = match(chooser, origin).rule;

    if (!other || !own)
        return other ? USE_ORIGIN : USE_OWN;
    if (kind == MILTER_ORIGIN_ADDED && own->encrypt != CONFIG_REQUIRED && other->encrypt != CONFIG_NO)
        return own->encrypt == CONFIG_NO ? USE_ORIGIN : USE_OWN_IF_ENCRYPTED;
    if (kind == MILTER_ORIGIN_ENCRYPTED && other->encrypt != CONFIG_NO)
        return own->encrypt < other->encrypt ? USE_ORIGIN : USE_OWN_IF_ENCRYPTED;
    if (other->encrypt == CONFIG_STICKY && own->encrypt == CONFIG_IF_POSSIBLE)
        return USE_OWN_IF_ENCRYPTED;
    return other->encrypt > own->encrypt
            || (own->encrypt == CONFIG_NO && own->sign == CONFIG_NO && other->sign == CONFIG_REQUIRED)
        ? USE_ORIGIN
        : USE_OWN;
}

/* The rule that was not chosen still counts where it is stricter. But an alias's `sign = if-possible` does
 * not override the recipient's own rule. A readable copy is relayed only if both rules allow it. */
static void add_demands(MilterRuleChoice *choice, ConfigMatch other, bool is_own)
{
    if (other.sign == CONFIG_REQUIRED || is_own)
        choice->sign = MAX(choice->sign, other.sign);
    if (!config_may_require_encryption(other.rule))
        return;
    if (choice->encrypt < other.rule->encrypt
        || (choice->fallback == CONFIG_RELAY && other.rule->without_certificate.kind != CONFIG_RELAY))
        choice->fallback = CONFIG_REFUSE;
    choice->encrypt = MAX(choice->encrypt, other.rule->encrypt);
}

MilterRuleChoice milter_choose_rule(MilterRuleChooser *chooser, const MilterPath *recipient,
                                    bool lacks_certificate)
{
    MilterOriginKind kind = recipient->origin_kind;
    g_autofree char *own = ruling_address(chooser, recipient->address);
    g_autofree char *origin = recipient->origin ? ruling_address(chooser, recipient->origin) : NULL;
    Precedence use = origin ? precedence(chooser, kind, own, origin) : USE_OWN;
    bool borrows = use == USE_ORIGIN || (use == USE_OWN_IF_ENCRYPTED && lacks_certificate);
    MilterRuleChoice choice = {g_strdup(borrows ? origin : own),
                               .may_borrow = use == USE_OWN_IF_ENCRYPTED && !borrows};

    choice.inbound = is_inbound(chooser, choice.address) && (!borrows || kind == MILTER_ORIGIN_INBOUND);
    if (choice.inbound)
        return choice;

    ConfigMatch found = match(chooser, choice.address);
    if (!found.rule)
        return choice;
    choice.rule = found.rule;
    choice.is_for_member = remembered_match(chooser, choice.address)->is_for_member;
    choice.doubt = found.doubt;
    choice.has_changed = found.has_changed;
    choice.sign = chooser->message->must_sign ? CONFIG_REQUIRED : found.sign;
    choice.encrypt = found.rule->encrypt;
    choice.fallback = found.rule->without_certificate.kind;
    if (borrows && !is_inbound(chooser, own))
        add_demands(&choice, match(chooser, own), true);
    else if (origin && !borrows && kind != MILTER_ORIGIN_ADDED)
        add_demands(&choice, match(chooser, origin), false);
    return choice;
}
