#include "cli/options/decryption.h"

#include "cli/options/keys.h"
#include "cms/decrypt.h"

bool cli_decryption_is_given(const CliDecryptionOptions *given)
{
    return given->keys || given->secrets.password_file || given->secrets.key_file;
}

bool cli_decryption_read(CliDecryption *credentials, const CliDecryptionOptions *given, GError **error)
{
    return (given->keys ? cli_keys_read_identity(&credentials->bundle, given->keys, given->certs,
                                                 given->key_password_files, error)
                        : cli_keys_read_certs(&credentials->bundle, given->certs, error))
        && cli_secrets_read(&credentials->secrets, &given->secrets, error);
}

void cli_decryption_clear(CliDecryption *credentials)
{
    pki_bundle_clear(&credentials->bundle);
    cli_secrets_clear(&credentials->secrets);
}

/* The password and the pre-shared key come first, as we can tell for certain whether they are right. A
 * private key is tried with each of its certificates, or once without any. */
static GArray *candidates_of(const CliDecryption *credentials)
{
    GArray *candidates = g_array_new(false, false, sizeof(CmsRecipientKeys));
    const PkiBundle *bundle = &credentials->bundle;

    if (credentials->secrets.shared.key.size > 0)
        g_array_append_vals(candidates, &(CmsRecipientKeys){.shared = &credentials->secrets.shared}, 1);
    if (credentials->secrets.password.data)
        g_array_append_vals(candidates, &(CmsRecipientKeys){.password = credentials->secrets.password}, 1);
    for (unsigned i = 0; i < bundle->keys->len; i++) {
        CmsRecipientKeys candidate = {bundle->keys->pdata[i], .others = bundle->certs};

        for (unsigned k = 0; k < bundle->certs->len; k++) {
            if (pki_private_key_matches(candidate.key, bundle->certs->pdata[k])) {
                candidate.cert = bundle->certs->pdata[k];
                g_array_append_val(candidates, candidate);
            }
        }
        if (!candidate.cert)
            g_array_append_val(candidates, candidate);
    }
    return candidates;
}

/* If a given certificate is a recipient but does not match the key, say so. Trying the key on every recipient
 * would only give random bytes. */
static bool check_cert_matches_key(const CmsObject *object, const CmsRecipientKeys *candidate, GError **error)
{
    for (unsigned i = 0; candidate->key && !candidate->cert && i < object->recipients->len; i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);

        if (cms_cert_id_find(&recipient->id, candidate->others))
            return fail(error, ERROR_NO_KEY, "the key does not belong to the certificate");
    }
    return true;
}

static bool recover_key(const CmsObject *object, const CliDecryption *credentials, CmsKeySize size,
                        Secret *key, GError **error)
{
    g_autoptr(GArray) candidates = candidates_of(credentials);
    g_autoptr(GError) best = NULL;

    for (unsigned i = 0; i < candidates->len; i++) {
        const CmsRecipientKeys *candidate = &g_array_index(candidates, CmsRecipientKeys, i);
        g_autoptr(GError) cause = NULL;

        if (check_cert_matches_key(object, candidate, &cause)
            && cms_recipient_open(object, candidate, size, key, &cause))
            return true;
        if (error_is(cause, ERROR_SYSTEM))
            return fail_with(error, &cause);
        if (!best || error_is(best, ERROR_NO_KEY)) {
            g_clear_error(&best);
            best = g_steal_pointer(&cause);
        }
    }
    return fail_with(error, &best);
}

static Blob *open_object(const CliDecryption *credentials, const CmsObject *object, GError **error)
{
    g_auto(Secret) key = credentials->secrets.shared.key;
    CmsDecryption decryption;

    if (!cms_decrypt_prepare(&decryption, object, error))
        return NULL;
    if (object->type == CMS_ENCRYPTED && key.size == 0)
        return fail_null(error, ERROR_NO_KEY,
                         "the input is EncryptedData, which only --secret-key-file opens");
    if (object->type != CMS_ENCRYPTED && !recover_key(object, credentials, decryption.key_size, &key, error))
        return NULL;
    return cms_decrypt(object, &decryption, &key, credentials->bundle.certs, error);
}

/* The hint about max_key_tries is added to every failure, so that it does not reveal which step failed. */
Blob *cli_decryption_open(const CliDecryption *credentials, const CmsObject *object, GError **error)
{
    Blob *content = open_object(credentials, object, error);
    g_autoptr(GArray) candidates = candidates_of(credentials);

    for (unsigned i = 0; !content && i < candidates->len; i++) {
        if (cms_recipient_exceeds_tries(object, &g_array_index(candidates, CmsRecipientKeys, i))) {
            g_prefix_error(error, "only the first %u RecipientInfos for the key are tried (max_key_tries): ",
                           object->limits.key_tries);
            break;
        }
    }
    return content;
}
