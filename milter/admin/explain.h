/* What the policy would do with a message for each recipient, and why. Nothing is signed, encrypted or sent.
 */
#pragma once

#include "milter/admin/envelope.h"
#include "milter/gateway/plan.h"

/* The key for signing, encrypting or decrypting: a certificate, or a pre-shared key, or neither. */
typedef struct {
    X509 *cert;
    const char *source;           /* the certificate's file, or a word for where else it comes from */
    const char *preshared_key;    /* the name of its [secret] section */
    const char *profile, *cipher; /* NULL where they do not apply */
    const char *why_not;          /* why there is no key; NULL if the rule asks for none */
} AdminKey;

typedef struct {
    const char *address;
    MilterAction action;
    MilterCause cause; /* as in the log; none for inbound mail, which is not opened here */

    bool inbound;            /* for a local domain, from outside: no rule applies */
    GArray *decryption_keys; /* of AdminKey; empty unless inbound */

    const ConfigRule *rule; /* NULL if none matches */
    char *doubt;            /* why it is not certain that the rule matches, or NULL */
    AdminKey signing, encryption;
    CmsCadesLevel cades;
    const char *signature_policy, *time_stamp_authority; /* an OID and a URL; each may be NULL */
    bool invitation_exempt; /* under this rule, a calendar invitation would not be encrypted */
    char *refusal;          /* why the rule cannot be met, or NULL */
} AdminRecipient;

/* `g_auto(AdminExplanation) explanation = {0};` It borrows from the gateway, which must outlive it. */
typedef struct {
    GArray *recipients;  /* of AdminRecipient, in the order of the envelope */
    const char *refusal; /* the first recipient's that has one: the whole message would be refused */

    /* Private: these own the rest of what is borrowed above. */
    MilterMessage *message;
    MilterPlan *plan;
} AdminExplanation;

void admin_explanation_clear(AdminExplanation *explanation);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminExplanation, admin_explanation_clear)

/* An ordinary message from this sender, for those who have no real one to ask about. `subject` may be NULL.
 */
SmimeEntity *admin_sample_message(const char *from, const char *subject);
/* Answers as for mode = enforce. Takes over `content`, also if it fails. A message that would be refused is
 * an answer, not an error. */
MUST_USE bool admin_explain(const MilterGateway *gateway, const AdminEnvelope *envelope, SmimeEntity *content,
                            AdminExplanation *explanation, GError **error);
