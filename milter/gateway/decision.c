#include "milter/gateway/decision.h"

const char *milter_action_name(MilterAction action)
{
    static const char *const names[MILTER_ACTIONS] = {
        [MILTER_ACTION_PASS] = "pass",
        [MILTER_ACTION_SIGN] = "sign",
        [MILTER_ACTION_ENCRYPT] = "encrypt",
        [MILTER_ACTION_SIGN_ENCRYPT] = "sign+encrypt",
        [MILTER_ACTION_VERIFY] = "verify",
        [MILTER_ACTION_DECRYPT] = "decrypt",
        [MILTER_ACTION_DECRYPT_VERIFY] = "decrypt+verify",
        [MILTER_ACTION_REJECT] = "reject",
        [MILTER_ACTION_DEFER] = "defer",
        [MILTER_ACTION_POSTPONE] = "postpone",
        [MILTER_ACTION_BOUNCE] = "bounce",
        [MILTER_ACTION_HOLD] = "hold",
        [MILTER_ACTION_RELAY] = "relay",
        [MILTER_ACTION_QUARANTINE] = "quarantine",
        [MILTER_ACTION_REPROCESS] = "reprocess",
    };

    return names[action];
}

bool milter_action_waits_for_gate(MilterAction action)
{
    return action == MILTER_ACTION_REJECT || action == MILTER_ACTION_BOUNCE || action == MILTER_ACTION_HOLD;
}

const char *milter_cause_name(MilterCause cause)
{
    static const char *const names[MILTER_CAUSES] = {
        [MILTER_CAUSE_NO_CERTIFICATE] = "no-certificate",
        [MILTER_CAUSE_NO_IDENTITY] = "no-identity",
        [MILTER_CAUSE_CERTIFICATE_EXPIRED] = "certificate-expired",
        [MILTER_CAUSE_CERTIFICATE_NOT_YET_VALID] = "certificate-not-yet-valid",
        [MILTER_CAUSE_CERTIFICATE_REVOKED] = "certificate-revoked",
        [MILTER_CAUSE_CERTIFICATE_BLOCKED] = "certificate-blocked",
        [MILTER_CAUSE_CERTIFICATE_RETIRED] = "certificate-retired",
        [MILTER_CAUSE_UNTRUSTED] = "untrusted",
        [MILTER_CAUSE_MISSING_INTERMEDIATE] = "missing-intermediate",
        [MILTER_CAUSE_WRONG_KEY_USAGE] = "wrong-key-usage",
        [MILTER_CAUSE_WEAK_ALGORITHM] = "weak-algorithm",
        [MILTER_CAUSE_WRONG_PROFILE] = "wrong-profile",
        [MILTER_CAUSE_UNKNOWN_READER] = "unknown-reader",
        [MILTER_CAUSE_BAD_FROM] = "bad-from",
        [MILTER_CAUSE_NOT_PERMITTED] = "not-permitted",
        [MILTER_CAUSE_OTHER_RECIPIENT] = "other-recipient",
        [MILTER_CAUSE_ALREADY_ENCRYPTED] = "already-encrypted",
        [MILTER_CAUSE_ALREADY_SIGNED] = "already-signed",
        [MILTER_CAUSE_NOT_SUBMITTED] = "not-submitted",
        [MILTER_CAUSE_EXEMPT] = "exempt",
        [MILTER_CAUSE_NO_DECRYPTION_KEY] = "no-decryption-key",
        [MILTER_CAUSE_NO_SENDER_CERTIFICATE] = "no-sender-certificate",
        [MILTER_CAUSE_CANNOT_DECRYPT] = "cannot-decrypt",
        [MILTER_CAUSE_PARTLY_ENCRYPTED] = "partly-encrypted",
        [MILTER_CAUSE_BAD_SIGNATURE] = "bad-signature",
        [MILTER_CAUSE_WRONG_SIGNER] = "wrong-signer",
        [MILTER_CAUSE_SIGNATURE_REQUIRED] = "signature-required",
        [MILTER_CAUSE_ENCRYPTION_REQUIRED] = "encryption-required",
        [MILTER_CAUSE_CHANGED_AFTER_ENTRY] = "changed-after-entry",
        [MILTER_CAUSE_MALFORMED] = "malformed",
        [MILTER_CAUSE_UNSUPPORTED] = "unsupported",
        [MILTER_CAUSE_LIMIT] = "limit",
        [MILTER_CAUSE_TOO_LARGE] = "too-large",
        [MILTER_CAUSE_STORE_UNAVAILABLE] = "store-unavailable",
        [MILTER_CAUSE_DIRECTORY_UNAVAILABLE] = "directory-unavailable",
        [MILTER_CAUSE_REVOCATION_UNAVAILABLE] = "revocation-unavailable",
        [MILTER_CAUSE_TIMESTAMP_UNAVAILABLE] = "timestamp-unavailable",
        [MILTER_CAUSE_ISSUER_UNAVAILABLE] = "issuer-unavailable",
        [MILTER_CAUSE_IDENTITIES_UNAVAILABLE] = "identities-unavailable",
        [MILTER_CAUSE_PRIVATE_KEY_UNAVAILABLE] = "private-key-unavailable",
        [MILTER_CAUSE_SPOOL_UNAVAILABLE] = "spool-unavailable",
        [MILTER_CAUSE_REINJECT_FAILED] = "reinject-failed",
        [MILTER_CAUSE_OUT_OF_MEMORY] = "out-of-memory",
        [MILTER_CAUSE_STOPPING] = "stopping",
        [MILTER_CAUSE_CONFIGURATION] = "configuration",
        [MILTER_CAUSE_SYSTEM_ERROR] = "system-error",
    };

    return names[cause];
}

const char *milter_verdict_name(MilterVerdict verdict)
{
    static const char *const names[MILTER_VERDICTS] = {
        [MILTER_VERDICT_PASS] = "pass",           [MILTER_VERDICT_FAIL] = "fail",
        [MILTER_VERDICT_TEMPERROR] = "temperror", [MILTER_VERDICT_POLICY] = "policy",
        [MILTER_VERDICT_PERMERROR] = "permerror", [MILTER_VERDICT_NEUTRAL] = "neutral",
        [MILTER_VERDICT_NONE] = "none",
    };

    return names[verdict];
}

/* The switches below have no default, so that the compiler reports a new code or detail without a cause. */
static MilterCause cause_of_code(ErrorCode code)
{
    switch (code) {
    case ERROR_MALFORMED:
    case ERROR_INVALID:
        return MILTER_CAUSE_MALFORMED;
    case ERROR_UNTRUSTED:
        return MILTER_CAUSE_UNTRUSTED;
    case ERROR_REVOKED:
        return MILTER_CAUSE_CERTIFICATE_REVOKED;
    case ERROR_NO_STATUS:
        return MILTER_CAUSE_REVOCATION_UNAVAILABLE;
    case ERROR_WEAK:
        return MILTER_CAUSE_WEAK_ALGORITHM;
    case ERROR_NO_KEY:
        return MILTER_CAUSE_NO_CERTIFICATE;
    case ERROR_UNSUPPORTED:
        return MILTER_CAUSE_UNSUPPORTED;
    case ERROR_LIMIT:
        return MILTER_CAUSE_LIMIT;
    case ERROR_USAGE:
        return MILTER_CAUSE_CONFIGURATION;
    case ERROR_SYSTEM:
        break;
    }
    return MILTER_CAUSE_SYSTEM_ERROR;
}

/* The text, if there is one, may be shown to any client. */
static MilterReason reason_of_detail(ErrorDetail detail)
{
    switch (detail) {
    case ERROR_DETAIL_EXPIRED:
        return (MilterReason){MILTER_CAUSE_CERTIFICATE_EXPIRED};
    case ERROR_DETAIL_NOT_YET_VALID:
        return (MilterReason){MILTER_CAUSE_CERTIFICATE_NOT_YET_VALID};
    case ERROR_DETAIL_KEY_USAGE:
        return (MilterReason){MILTER_CAUSE_WRONG_KEY_USAGE};
    case ERROR_DETAIL_BLOCKED:
        return (MilterReason){MILTER_CAUSE_CERTIFICATE_BLOCKED};
    case ERROR_DETAIL_RETIRED:
        return (MilterReason){MILTER_CAUSE_CERTIFICATE_RETIRED};
    case ERROR_DETAIL_MISSING_ISSUER:
        return (MilterReason){MILTER_CAUSE_MISSING_INTERMEDIATE};
    case ERROR_DETAIL_MTA_LIMIT:
        return (MilterReason){MILTER_CAUSE_TOO_LARGE};
    case ERROR_DETAIL_SPOOL:
        return (MilterReason){MILTER_CAUSE_SPOOL_UNAVAILABLE, "the spool cannot be written"};
    case ERROR_DETAIL_STORE:
        return (MilterReason){MILTER_CAUSE_STORE_UNAVAILABLE, "the certificate store cannot be used"};
    case ERROR_DETAIL_DIRECTORY:
        return (MilterReason){MILTER_CAUSE_DIRECTORY_UNAVAILABLE,
                              "a certificate directory cannot be searched"};
    case ERROR_DETAIL_REVOCATION:
        return (MilterReason){MILTER_CAUSE_REVOCATION_UNAVAILABLE, "a certificate has no revocation status"};
    case ERROR_DETAIL_IDENTITIES:
        return (MilterReason){MILTER_CAUSE_IDENTITIES_UNAVAILABLE,
                              "the gateway's own keys cannot be looked up"};
    case ERROR_DETAIL_PRIVATE_KEY:
        return (MilterReason){MILTER_CAUSE_PRIVATE_KEY_UNAVAILABLE,
                              "a private key cannot be used at the moment"};
    case ERROR_DETAIL_TIMESTAMP:
        return (MilterReason){MILTER_CAUSE_TIMESTAMP_UNAVAILABLE,
                              "a time-stamp or revocation status for the signature is not available"};
    case ERROR_DETAIL_ISSUER_SERVER:
        return (MilterReason){MILTER_CAUSE_ISSUER_UNAVAILABLE,
                              "a missing intermediate CA cannot be fetched at the moment"};
    case ERROR_DETAIL_NONE:
        break;
    }
    return MILTER_NO_REASON;
}

MilterCause milter_cause_of_error(const GError *error)
{
    MilterCause cause = reason_of_detail(error_detail(error)).cause;

    if (cause != MILTER_CAUSE_NONE)
        return cause;
    return error->domain == ERROR_DOMAIN ? cause_of_code(error->code) : MILTER_CAUSE_SYSTEM_ERROR;
}

MilterReason milter_reason_of_error(const GError *error)
{
    return (MilterReason){milter_cause_of_error(error), error->message};
}

const char *milter_public_text_of_error(const GError *error)
{
    const char *text = reason_of_detail(error_detail(error)).text;

    return text ? text : "an error in the S/MIME gateway; its log has the details";
}
