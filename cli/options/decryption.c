#include "cli/options/decryption.h"

#include "cli/options/keys.h"
#include "cms/decrypt.h"

bool cli_decryption_is_given(const CliDecryptionOptions *given)
{
    return given->keys || given->secrets.password_file || given->secrets.key_file;
}

bool cli_decryption_read(CliDecryption *unlock, const CliDecryptionOptions *given, GError **error)
{
    return (given->keys ? cli_keys_read_identity(&unlock->bundle, given->keys, given->certs,
                                                 given->key_password_files, error)
                        : cli_keys_read_certs(&unlock->bundle, given->certs, error))
        && cli_secrets_read(&unlock->secrets, &given->secrets, error);
}

void cli_decryption_clear(CliDecryption *unlock)
{
    pki_bundle_clear(&unlock->bundle);
    cli_secrets_clear(&unlock->secrets);
}

/* The password and the pre-shared key come first, as we can tell for certain whether they are right. A
 * private key is tried with each of its certificates, or once without any. */
static GArray *holders_of(const CliDecryption *unlock)
{
    GArray *holders = g_array_new(false, false, sizeof(CmsRecipientKeys));
    const PkiBundle *bundle = &unlock->bundle;

    if (unlock->secrets.shared.key.size > 0)
        g_array_append_vals(holders, &(CmsRecipientKeys){.shared = &unlock->secrets.shared}, 1);
    if (unlock->secrets.password.data)
        g_array_append_vals(holders, &(CmsRecipientKeys){.password = unlock->secrets.password}, 1);
    for (unsigned i = 0; i < bundle->keys->len; i++) {
        CmsRecipientKeys holder = {bundle->keys->pdata[i], .others = bundle->certs};

        for (unsigned k = 0; k < bundle->certs->len; k++) {
            if (cli_keys_pair(bundle->certs->pdata[k], holder.key)) {
                holder.cert = bundle->certs->pdata[k];
                g_array_append_val(holders, holder);
            }
        }
        if (!holder.cert)
            g_array_append_val(holders, holder);
    }
    return holders;
}

/* If a given certificate is a recipient but does not match the key, say so. Trying the key on every recipient
 * would only give random bytes. */
static bool check_certs_are_not_strangers(const CmsObject *object, const CmsRecipientKeys *holder,
                                          GError **error)
{
    for (unsigned i = 0; holder->key && !holder->cert && i < object->recipients->len; i++) {
        const CmsRecipient *recipient = &g_array_index(object->recipients, CmsRecipient, i);

        if (cms_cert_id_find(&recipient->id, holder->others))
            return fail(error, ERROR_NO_KEY, "the key does not belong to the certificate");
    }
    return true;
}

static bool recover_key(const CmsObject *object, const CliDecryption *unlock, CmsKeySize size, Secret *key,
                        GError **error)
{
    g_autoptr(GArray) holders = holders_of(unlock);
    g_autoptr(GError) best = NULL;

    for (unsigned i = 0; i < holders->len; i++) {
        const CmsRecipientKeys *holder = &g_array_index(holders, CmsRecipientKeys, i);

        if (error_is(best, ERROR_NO_KEY))
            g_clear_error(&best);
        if (check_certs_are_not_strangers(object, holder, best ? NULL : &best)
            && cms_recipient_open(object, holder, size, key, best ? NULL : &best))
            return true;
    }
    return fail_with(error, &best);
}

static Blob *open_object(const CliDecryption *unlock, const CmsObject *object, GError **error)
{
    g_auto(Secret) key = unlock->secrets.shared.key;
    CmsDecryption decryption;

    if (!cms_decrypt_prepare(&decryption, object, error))
        return NULL;
    if (object->type == CMS_ENCRYPTED && key.size == 0)
        return fail_null(error, ERROR_NO_KEY,
                         "the input is EncryptedData, which only --secret-key-file opens");
    if (object->type != CMS_ENCRYPTED && !recover_key(object, unlock, decryption.key_size, &key, error))
        return NULL;
    return cms_decrypt(object, &decryption, &key, unlock->bundle.certs, error);
}

/* The hint about max_key_tries is added to every failure, so that it does not reveal which step failed. */
Blob *cli_decryption_open(const CliDecryption *unlock, const CmsObject *object, GError **error)
{
    Blob *content = open_object(unlock, object, error);
    g_autoptr(GArray) holders = holders_of(unlock);

    for (unsigned i = 0; !content && i < holders->len; i++) {
        if (cms_recipient_exceeds_tries(object, &g_array_index(holders, CmsRecipientKeys, i))) {
            g_prefix_error(error, "only the first %u RecipientInfos for the key are tried (max_key_tries): ",
                           object->limits.key_tries);
            break;
        }
    }
    return content;
}
