#include "cms/recipient/recipient_open.h"

#include "base/budget.h"
#include "cms/algorithm/key_operations.h"
#include "cms/recipient/kari.h"
#include "cms/recipient/pwri.h"

static const CmsKeyScheme *scheme_received(const CmsRecipient *recipient, const EVP_PKEY *key, GError **error)
{
    bool known = false;

    CMS_EACH_ROW (profile, scheme, key_schemes) {
        if (!g_str_equal(scheme->oid, recipient->algorithm.oid)
            || scheme->agreement != (recipient->kind == CMS_RECIPIENT_KARI))
            continue;
        if (EVP_PKEY_is_a(key, scheme->key_type))
            return scheme;
        known = true;
    }
    if (known)
        return fail_null(error, ERROR_NO_KEY, "the message is not encrypted to this kind of key");
    cms_algorithm_refuse("key management", recipient->algorithm.oid, error);
    return NULL;
}

/* *doubtful is set if the key may be the wrong key that implicit rejection gives. */
static bool unwrap_with_key(const CmsObject *object, const CmsRecipient *recipient,
                            const CmsRecipientKeys *own_keys, CmsKeySize size, Secret *key, bool *doubtful,
                            GError **error)
{
    EVP_PKEY *public_key = pki_private_key_public(own_keys->key);
    const CmsKeyScheme *scheme = scheme_received(recipient, public_key, error);
    CmsKeyJob job = {.key = public_key,
                     .private_key = own_keys->key,
                     .algorithm = recipient->algorithm,
                     .ukm = recipient->ukm,
                     .key_size = size.size,
                     .hmac_digest = size.hmac_digest,
                     .arena = object->arena};

    if (!scheme
        || (scheme->agreement
            && !(job.originator =
                     cms_kari_originator(object, recipient, scheme, public_key, own_keys->others, error))))
        return false;
    *doubtful = scheme->implicit_rejection;
    return scheme->unwrap(scheme, &job, recipient->encrypted_key, key, error);
}

/* Leaves *key as it is on failure. */
static bool unwrap(const CmsObject *object, const CmsRecipient *recipient, const CmsRecipientKeys *own_keys,
                   CmsKeySize size, Secret *key, bool *doubtful, GError **error)
{
    g_auto(Secret) found = *key;
    bool done;

    if (recipient->kind == CMS_RECIPIENT_KEKRI)
        done = cms_kekri_open(recipient, own_keys->shared, &found, error);
    else if (recipient->kind == CMS_RECIPIENT_PWRI)
        done = cms_pwri_open(recipient, own_keys->password, &found, error);
    else
        done = unwrap_with_key(object, recipient, own_keys, size, &found, doubtful, error);
    if (!done)
        return false;
    if (size.hmac_digest ? found.size < CMS_HMAC_KEY_MIN : found.size != size.size)
        return cms_undecryptable(error);
    *key = found;
    return true;
}

static bool is_candidate(const CmsRecipient *recipient, const CmsRecipientKeys *own_keys)
{
    switch (recipient->kind) {
    case CMS_RECIPIENT_KTRI:
    case CMS_RECIPIENT_KARI:
        return own_keys->key
            && (!own_keys->cert || recipient->anonymous
                || cms_cert_id_matches(&recipient->id, own_keys->cert));
    case CMS_RECIPIENT_KEKRI:
        return own_keys->shared
            && (!own_keys->shared->id.data || asn_bytes_equal(own_keys->shared->id, recipient->id.key_id));
    case CMS_RECIPIENT_PWRI:
        return own_keys->password.data;
    default:
        return false;
    }
}

static const char *holder_name(const CmsRecipientKeys *own_keys)
{
    if (own_keys->key)
        return "this key";
    return own_keys->shared ? "this secret key" : "a password";
}

/* Without a certificate or an id, any RecipientInfo may be the right one. For a password, the limit on
 * iterations bounds the work. */
static bool is_named(const CmsRecipientKeys *own_keys)
{
    return own_keys->cert || (own_keys->shared && own_keys->shared->id.data);
}

bool cms_recipient_exceeds_tries(const CmsObject *object, const CmsRecipientKeys *own_keys)
{
    unsigned candidates = 0;

    for (unsigned i = 0; is_named(own_keys) && i < object->recipients->len; i++)
        candidates += is_candidate(&g_array_index(object->recipients, CmsRecipient, i), own_keys);
    return candidates > object->limits.key_tries;
}

bool cms_recipient_open(const CmsObject *object, const CmsRecipientKeys *own_keys, CmsKeySize size,
                        Secret *key, GError **error)
{
    bool tries_all = (own_keys->key && !own_keys->cert) || (own_keys->shared && !own_keys->shared->id.data);
    unsigned tries_left = is_named(own_keys) ? object->limits.key_tries : G_MAXUINT;
    g_autoptr(GError) first = NULL;

    key->size = 0;
    if (!budget_check(error))
        return false;
    for (unsigned i = 0; i < object->recipients->len && tries_left > 0; i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);
        g_autoptr(GError) cause = NULL;
        bool doubtful = false;

        if (!is_candidate(recipient, own_keys))
            continue;
        tries_left--;
        if (unwrap(object, recipient, own_keys, size, key, &doubtful, &cause)) {
            if (!tries_all || !doubtful)
                return true;
        } else if (error_is(cause, ERROR_SYSTEM)) {
            secret_clear(key);
            return fail_with(error, &cause);
        } else if (!first || error_is(first, ERROR_NO_KEY)) {
            g_clear_error(&first);
            first = g_steal_pointer(&cause);
        }
    }
    if (key->size > 0)
        return true;
    return first ? fail_with(error, &first)
                 : fail(error, ERROR_NO_KEY, "the message is not encrypted to %s", holder_name(own_keys));
}
