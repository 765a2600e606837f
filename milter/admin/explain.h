/* What the policy would do with a message for each recipient, and why. Nothing is signed, encrypted or sent.
 */
#pragma once

#include "milter/admin/envelope.h"
#include "milter/gateway/plan.h"
#include "milter/pass/reprocess_owner.h"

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
    const ConfigPerson *person; /* behind the address */
    MilterAction action;
    MilterCause cause; /* as in the log; none for inbound mail, which is not opened here */

    bool inbound;                /* for a local domain, from outside: no rule applies */
    GArray *decryption_keys;     /* of AdminKey; empty unless inbound */
    GPtrArray *inbound_sections; /* of ConfigInbound; NULL unless inbound */

    bool is_reprocessed;   /* the message is for reprocess_address; `decryption_keys` are its sender's */
    const char *answer_to; /* who would get the decrypted messages, or NULL */

    const ConfigRule *rule; /* NULL if none matches */
    char *doubt;            /* why it is not certain that the rule matches, or NULL */
    AdminKey signing, encryption;
    GArray *archive_keys; /* of AdminKey: what the copy is also encrypted to */
    CmsCadesLevel cades;
    const char *signature_policy, *time_stamp_authority; /* an OID and a URL; each may be NULL */
    bool invitation_exempt; /* under this rule, a calendar invitation would not be encrypted */
    char *refusal;          /* why this recipient makes the whole message be refused, or NULL */
    char *deferral;         /* the same for deferred: the archive has no usable certificate */
    int64_t hold;           /* seconds, for MILTER_ACTION_HOLD */
    char *relay;            /* HOST:PORT, for MILTER_ACTION_RELAY */
    GPtrArray *notes;       /* of char: see admin_partner_notes(); NULL for inbound mail */
    const char *help;       /* the rule's text, if the sender would see it; otherwise NULL */
} AdminRecipient;

/* `g_auto(AdminExplanation) explanation = {0};` It borrows from the gateway, which must outlive it. */
typedef struct {
    GArray *recipients;   /* of AdminRecipient, in the order of the envelope */
    const char *refusal;  /* the first recipient's that has one: the whole message would be refused */
    const char *deferral; /* the same; a refusal comes first */

    bool submitted;
    bool depends_on_client;           /* the client's address or a [submitter] section has decided that */
    const ConfigSubmitter *submitter; /* the section for this client, or NULL */
    char *why_not_submitted;          /* NULL if it is submitted */

    /* Private: these own the rest of what is borrowed above. */
    MilterMessage *message;
    MilterPlan *plan;
    MilterKeyOwner owner;
} AdminExplanation;

void admin_explanation_clear(AdminExplanation *explanation);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminExplanation, admin_explanation_clear)

/* An ordinary message from this sender, for those who have no real one to ask about. `subject` may be NULL.
 */
SmimeEntity *admin_sample_message(const char *from, const char *subject);
/* Adds fields that are written as "Name: value". They replace the sample's From, and its empty Subject.
 * `fields` is NULL-terminated, or NULL. */
MUST_USE bool admin_sample_add_fields(SmimeEntity *sample, char *const *fields, GError **error);
/* The policy's word. */
const char *admin_otherwise_name(ConfigOtherwise otherwise);
/* Answers as for mode = enforce. Takes over `content`, also if it fails. A message that would be refused is
 * an answer, not an error. */
MUST_USE bool admin_explain(const MilterGateway *gateway, const AdminEnvelope *envelope, SmimeEntity *content,
                            AdminExplanation *explanation, GError **error);
