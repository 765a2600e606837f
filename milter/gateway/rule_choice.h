/* Finds whose rule applies to a recipient. Usually that is the recipient's own address. But the address may
 * route to another, or may be the member of an alias that has a rule of its own. */
#pragma once

#include "milter/gateway/message.h"
#include "milter/people/people.h"

/* Starts as {people, message}. */
typedef struct {
    const MilterPeople *people;
    const MilterMessage *message;
    ConfigMatcher *matcher; /* made when it is first needed */
    GHashTable *matches;    /* the same: what has been found for each address */
    GError *failure;        /* once it is set, a choice may be too weak, as a directory has not answered */
} MilterRuleChooser;

void milter_rule_chooser_clear(MilterRuleChooser *chooser);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterRuleChooser, milter_rule_chooser_clear)

typedef struct {
    char *address; /* whose rule and certificate apply; the caller frees it */
    bool inbound;  /* if so, the other members are not set */
    const ConfigRule *rule;
    const char *doubt; /* see ConfigMatch */
    bool has_changed;  /* the same */
    /* The rule's values, or stricter ones from the rule for the other address. */
    ConfigDemand sign, encrypt;
    ConfigFallbackKind fallback;
    bool is_for_member; /* the address is a list, there is no gate, and the rule is a member's */
    bool may_borrow;    /* if the address has no usable certificate, ask again with `lacks_certificate` */
} MilterRuleChoice;

MilterRuleChoice milter_choose_rule(MilterRuleChooser *chooser, const MilterPath *recipient,
                                    bool lacks_certificate);
