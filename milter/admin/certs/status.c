#include "milter/admin/certs/status.h"

#include "cms/sign.h"

const char *const admin_status_names[] = {"valid",         "blocked",   "revoked",  "retired", "expired",
                                          "not-yet-valid", "untrusted", "unusable", NULL};

GStrv admin_status_words(unsigned statuses)
{
    g_autoptr(GStrvBuilder) words = g_strv_builder_new();

    for (unsigned bit = 0; admin_status_names[bit]; bit++)
        if (statuses & 1u << bit)
            g_strv_builder_add(words, admin_status_names[bit]);
    return g_strv_builder_end(words);
}

static AdminStatus status_of_error(const GError *cause)
{
    switch (error_detail(cause)) {
    case ERROR_DETAIL_BLOCKED:
        return ADMIN_BLOCKED;
    case ERROR_DETAIL_RETIRED:
        return ADMIN_RETIRED;
    case ERROR_DETAIL_EXPIRED:
        return ADMIN_EXPIRED;
    case ERROR_DETAIL_NOT_YET_VALID:
        return ADMIN_NOT_YET_VALID;
    case ERROR_DETAIL_KEY_USAGE:
        return ADMIN_UNUSABLE;
    default:
        break;
    }
    if (error_is(cause, ERROR_REVOKED))
        return ADMIN_REVOKED;
    return error_is(cause, ERROR_UNTRUSTED) ? ADMIN_UNTRUSTED : ADMIN_UNUSABLE;
}

typedef struct {
    unsigned statuses;
    GString *reason;
    GError *cause; /* of the last check */
} Assessment;

/* Takes the result of a check that was given `cause`. False if the check could not be made. */
static bool note(Assessment *assessment, bool passed, GError **error)
{
    g_autoptr(GError) cause = g_steal_pointer(&assessment->cause);

    if (passed)
        return true;
    if (error_is(cause, ERROR_SYSTEM))
        return fail_with(error, &cause);
    assessment->statuses |= status_of_error(cause);
    g_string_append_printf(assessment->reason, "%sit %s", assessment->reason->len ? "; " : "",
                           cause->message);
    return true;
}

static bool check_for_mail(const MilterGateway *gateway, const PkiEntry *entry, GError **error)
{
    PkiUse use = pki_cert_check_key_use(entry->cert, PKI_USE_ENCRYPT, NULL) ? PKI_USE_ENCRYPT : PKI_USE_SIGN;

    return pki_keyring_check(gateway->keyring, entry, entry->addresses[0], use, time(NULL), error)
        && (!entry->key || use != PKI_USE_SIGN || cms_sign_check_key(entry->cert, entry->key, error));
}

unsigned admin_status_of(const MilterGateway *gateway, const PkiEntry *entry, bool is_ca, char **reason,
                         GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    Assessment found = {0, text};
    X509 *cert = entry->cert;

    if (!note(&found, pki_marked_keys_check(gateway->marks, cert, PKI_BLOCKED, &found.cause), error)
        || !note(&found, pki_marked_keys_check(gateway->marks, cert, PKI_RETIRED, &found.cause), error)
        || !note(&found, pki_cert_check_dates(cert, time(NULL), &found.cause), error))
        return 0;

    /* The full check would stop at what has been found already. */
    bool passed = found.statuses || is_ca
        ? pki_trust_check_status(pki_keyring_trust(gateway->keyring), cert, entry->issuers,
                                 PKI_UNKNOWN_IGNORED, &found.cause)
        : check_for_mail(gateway, entry, &found.cause);
    if (!note(&found, passed, error))
        return 0;
    *reason = text->len ? g_strdup(text->str) : NULL;
    return found.statuses ? found.statuses : ADMIN_VALID;
}
