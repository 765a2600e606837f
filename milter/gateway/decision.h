/* What the gateway decides for a recipient: the action, its cause, and the verdict on a signature.
 *
 * Each value has a name, which appears in the log, in metrics and in JSON. Administrators search for these
 * names, so a name never changes. Code compares the values, and never the names or the text of a reason. */
#pragma once

#include "base/error.h"

typedef enum {
    MILTER_ACTION_PASS,
    MILTER_ACTION_SIGN,
    MILTER_ACTION_ENCRYPT,
    MILTER_ACTION_SIGN_ENCRYPT,
    MILTER_ACTION_VERIFY,
    MILTER_ACTION_DECRYPT,
    MILTER_ACTION_DECRYPT_VERIFY,
    MILTER_ACTION_REJECT,
    MILTER_ACTION_DEFER,
    MILTER_ACTION_POSTPONE, /* the entry pass leaves the work to the gate */
    MILTER_ACTION_BOUNCE,
    MILTER_ACTION_HOLD,
    MILTER_ACTION_RELAY,
    MILTER_ACTION_QUARANTINE,
    MILTER_ACTION_REPROCESS, /* the forwarded messages are decrypted, and returned to their owner */
    MILTER_ACTIONS,
} MilterAction;

/* Why mail was refused, was not protected as its rule asks, stayed encrypted, or did not get a pass. The
 * manual's page on the log explains each cause. */
typedef enum {
    MILTER_CAUSE_NONE,
    /* A key that the rule asks for cannot be used: */
    MILTER_CAUSE_NO_CERTIFICATE,
    MILTER_CAUSE_NO_IDENTITY,
    MILTER_CAUSE_CERTIFICATE_EXPIRED,
    MILTER_CAUSE_CERTIFICATE_NOT_YET_VALID,
    MILTER_CAUSE_CERTIFICATE_REVOKED,
    MILTER_CAUSE_CERTIFICATE_BLOCKED,
    MILTER_CAUSE_CERTIFICATE_RETIRED,
    MILTER_CAUSE_UNTRUSTED,
    MILTER_CAUSE_MISSING_INTERMEDIATE,
    MILTER_CAUSE_WRONG_KEY_USAGE,
    MILTER_CAUSE_WEAK_ALGORITHM,
    MILTER_CAUSE_WRONG_PROFILE,
    MILTER_CAUSE_UNKNOWN_READER,
    MILTER_CAUSE_BAD_FROM,
    MILTER_CAUSE_NOT_PERMITTED,
    MILTER_CAUSE_OTHER_RECIPIENT,
    /* The rule does not apply to this kind of message: */
    MILTER_CAUSE_ALREADY_ENCRYPTED,
    MILTER_CAUSE_ALREADY_SIGNED,
    MILTER_CAUSE_NOT_SUBMITTED,
    MILTER_CAUSE_EXEMPT,
    /* Inbound mail stays encrypted, or its signature does not pass: */
    MILTER_CAUSE_NO_DECRYPTION_KEY,
    MILTER_CAUSE_NO_SENDER_CERTIFICATE,
    MILTER_CAUSE_CANNOT_DECRYPT,
    MILTER_CAUSE_PARTLY_ENCRYPTED,
    MILTER_CAUSE_BAD_SIGNATURE,
    MILTER_CAUSE_WRONG_SIGNER,
    MILTER_CAUSE_SIGNATURE_REQUIRED,
    MILTER_CAUSE_ENCRYPTION_REQUIRED,
    MILTER_CAUSE_CHANGED_AFTER_ENTRY,
    /* The message itself: */
    MILTER_CAUSE_MALFORMED,
    MILTER_CAUSE_UNSUPPORTED,
    MILTER_CAUSE_LIMIT,
    MILTER_CAUSE_TOO_LARGE,
    /* The gateway, or something that it needs: */
    MILTER_CAUSE_STORE_UNAVAILABLE,
    MILTER_CAUSE_DIRECTORY_UNAVAILABLE,
    MILTER_CAUSE_REVOCATION_UNAVAILABLE,
    MILTER_CAUSE_TIMESTAMP_UNAVAILABLE,
    MILTER_CAUSE_ISSUER_UNAVAILABLE,
    MILTER_CAUSE_IDENTITIES_UNAVAILABLE,
    MILTER_CAUSE_PRIVATE_KEY_UNAVAILABLE,
    MILTER_CAUSE_SPOOL_UNAVAILABLE,
    MILTER_CAUSE_REINJECT_FAILED,
    MILTER_CAUSE_OUT_OF_MEMORY,
    MILTER_CAUSE_STOPPING,
    MILTER_CAUSE_CONFIGURATION,
    MILTER_CAUSE_SYSTEM_ERROR,
    MILTER_CAUSES,
} MilterCause;

/* The results of RFC 7281. Of a layer's signatures, the one whose verdict comes first here decides. */
typedef enum {
    MILTER_VERDICT_UNSET, /* the mail is outbound, or no S/MIME layer was read */
    MILTER_VERDICT_PASS,
    MILTER_VERDICT_FAIL,
    MILTER_VERDICT_TEMPERROR,
    MILTER_VERDICT_POLICY,
    MILTER_VERDICT_PERMERROR,
    MILTER_VERDICT_NEUTRAL,
    MILTER_VERDICT_NONE, /* S/MIME without a signature */
    MILTER_VERDICTS,
} MilterVerdict;

/* A cause, with the text that explains it to a person. */
typedef struct {
    MilterCause cause;
    const char *text; /* borrowed; NULL if there is nothing to explain */
} MilterReason;

#define MILTER_NO_REASON ((MilterReason){MILTER_CAUSE_NONE, NULL})

const char *milter_action_name(MilterAction action);
/* Whether the recipient gets no copy for now, and the gate answers for that recipient alone. */
bool milter_action_waits_for_gate(MilterAction action);
/* NULL for MILTER_CAUSE_NONE. */
const char *milter_cause_name(MilterCause cause);
/* NULL for MILTER_VERDICT_UNSET. */
const char *milter_verdict_name(MilterVerdict verdict);

/* From the error's detail, or else from its code. Never MILTER_CAUSE_NONE. */
MilterCause milter_cause_of_error(const GError *error);
/* The text is the error's message. */
MilterReason milter_reason_of_error(const GError *error);
/* What an SMTP client is told when the error defers its mail. The error's own message is not for clients, as
 * it can name this site's files, hosts and accounts. */
const char *milter_public_text_of_error(const GError *error);
