#include "milter/gateway/rule_choice.h"

#include "base/address.h"
#include "milter/gateway/matcher.h"

#include <string.h>

void milter_rule_chooser_clear(MilterRuleChooser *chooser)
{
    g_clear_pointer(&chooser->matcher, config_matcher_free);
}

static ConfigMatch match(MilterRuleChooser *chooser, const char *address)
{
    if (!chooser->matcher)
        chooser->matcher = milter_matcher_new(chooser->config, chooser->message);
    return config_match(chooser->matcher, address);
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
    if (chooser->message->submitted || !config_is_local(chooser->config, address))
        return false;

    const ConfigRule *rule = chooser->message->may_be_submitted ? match(chooser, address).rule : NULL;
    return !rule || rule->encrypt != CONFIG_REQUIRED;
}

/* The address's rule if that requires encryption, or else NULL. */
static const ConfigRule *requiring_rule(MilterRuleChooser *chooser, const char *address)
{
    const ConfigRule *rule = is_inbound(chooser, address) ? NULL : match(chooser, address).rule;

    return rule && rule->encrypt == CONFIG_REQUIRED ? rule : NULL;
}

/* Most sites deliver bob+x@ to bob@. So if the rule for bob@ requires encryption, this returns bob@. The
 * exception is an earlier rule for the whole address, which must either require encryption too or match for
 * certain. */
static char *protected_owner(MilterRuleChooser *chooser, const char *address)
{
    g_autofree char *owner = address_without_extension(address);
    const ConfigRule *rule = owner ? requiring_rule(chooser, owner) : NULL;

    if (!rule)
        return NULL;

    ConfigMatch own = match(chooser, address);
    bool comes_first = own.rule && own.rule->section.line <= rule->section.line;
    return comes_first && (!own.doubt || own.rule->encrypt == CONFIG_REQUIRED) ? NULL
                                                                               : g_steal_pointer(&owner);
}

/* By default, Postfix delivers bob%bank.example@our.example to bob@bank.example, so the rule for that address
 * must apply. We cannot know all the domains that the MTA treats as its own, so a route through any domain
 * counts. */
static char *protected_destination(MilterRuleChooser *chooser, const char *address)
{
    g_autofree char *hop = next_hop(chooser->config, address);

    while (hop) {
        char *owner = protected_owner(chooser, hop);

        if (owner)
            return owner;
        if (requiring_rule(chooser, hop))
            return g_steal_pointer(&hop);

        char *next = address_next_hop(hop);
        g_free(hop);
        hop = next;
    }
    return protected_owner(chooser, address);
}

static char *ruling_address(MilterRuleChooser *chooser, const char *address)
{
    char *routed = protected_destination(chooser, address);

    return routed ? routed : g_strdup(address);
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
    if (!other.rule || other.rule->encrypt != CONFIG_REQUIRED)
        return;
    if (choice->encrypt != CONFIG_REQUIRED
        || (choice->fallback == CONFIG_RELAY && other.rule->without_certificate.kind != CONFIG_RELAY))
        choice->fallback = CONFIG_REFUSE;
    choice->encrypt = CONFIG_REQUIRED;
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
