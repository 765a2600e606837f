/* The plan for a message: what each recipient gets, with which keys, and why. planner.h makes it. */
#pragma once

#include "cms/profile/options.h"
#include "milter/gateway/decision.h"
#include "milter/gateway/gateway.h"
#include "milter/gateway/message.h"
#include "pki/trust/completion.h"

/* The key for signing, or the key for encrypting. */
typedef struct {
    ConfigDemand demand;       /* the rule's, or CONFIG_NO under an exemption; never CONFIG_STICKY */
    const CmsProfile *profile; /* NULL if it will not be applied */
    const PkiEntry *entry;     /* the key is either `entry` or `secret` */
    const MilterSecret *secret;
    /* Both are set if the rule asks for the protection and it will not be applied. */
    MilterCause cause;
    char *why_not;
} MilterKeyChoice;

typedef struct {
    const MilterPath *path;
    char *address;  /* whose rule and certificate apply: the recipient, or where its address routes to */
    unsigned index; /* among the message's recipients */
    bool inbound;
    bool done;       /* gets the message as it is, because an earlier pass has done the work */
    bool may_borrow; /* without a certificate, it gets the rule and certificate of its path's origin */
    ConfigFallbackKind fallback; /* what happens if required encryption finds no certificate */
    const ConfigRule *rule;      /* NULL if none matches, or the mail is inbound */
    const char *ambiguous_field; /* the header field that made the rule's match uncertain, or NULL */
    bool match_has_changed;      /* it is uncertain because it was different in the entry pass */
    bool has_rule_of_member;     /* the recipient is a list, and there is no gate to serve its members */
    int64_t sticky_since;        /* of its first encrypted mail, if encryption is required for that reason */
    const MilterResolvedRule *resolved; /* NULL unless the rule asks for protection */
    MilterKeyChoice signing, encryption;
    const CmsCipher *cipher;
    int64_t stamped_at; /* once it is signed with a time-stamp */
    bool bcc;           /* to be encrypted, and not named in To or Cc */
} MilterRecipientPlan;

typedef struct {
    const MilterGateway *gateway;
    const MilterMessage *message;
    int64_t now;
    int64_t began_at;    /* the same moment, from g_get_monotonic_time() */
    bool observed;       /* nothing that is built will be sent */
    bool postponed;      /* the gate will build the outbound copies */
    char *author;        /* NULL if From is not one address */
    char *limit;         /* says which limit the message exceeds, or NULL */
    GArray *recipients;  /* of MilterRecipientPlan, one for each recipient */
    GHashTable *fetched; /* see milter/gateway/cert_lookup.h */
    PkiFetches *issuer_fetches;
    const GPtrArray *only_identities; /* of PkiEntry: if set, no other key decrypts */
} MilterPlan;

/* A plan in which nothing is decided yet. Both arguments must outlive it. */
MilterPlan *milter_plan_new(const MilterGateway *gateway, const MilterMessage *message);
void milter_plan_free(MilterPlan *plan);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterPlan, milter_plan_free)

MilterRecipientPlan *milter_plan_recipient(const MilterPlan *plan, unsigned index);
/* Reads which keys are blocked or retired, unless that was done since the plan began. Call it before a
 * certificate is checked. Fails with ERROR_SYSTEM. */
MUST_USE bool milter_plan_read_marks(const MilterPlan *plan, GError **error);
/* Records that the message exceeds a limit, so that nothing can be signed or encrypted. */
void milter_plan_exceed_limit(MilterPlan *plan, const char *limit);

/* For a recipient that is not inbound: a pass, a protection, or what happens if the rule cannot be met. */
MilterAction milter_recipient_action(const MilterRecipientPlan *recipient);
/* Whether the rule requires a protection that cannot be applied. */
bool milter_recipient_is_unmet(const MilterRecipientPlan *recipient);
/* The cause of a rejection. Otherwise, the cause of missing encryption, or else of a missing signature. */
MilterCause milter_recipient_cause(const MilterRecipientPlan *recipient);
/* The level of the signature: the rule's, or a higher one if the profile demands it. */
CmsCadesLevel milter_recipient_cades_level(const MilterRecipientPlan *recipient);
/* Why the recipient's rule cannot be met, or NULL. */
char *milter_recipient_refusal(const MilterRecipientPlan *recipient);
/* Says why the rule is not simply the first that matches, as for an ambiguous header field; otherwise NULL.
 */
char *milter_recipient_ambiguity(const MilterRecipientPlan *recipient);
