#include "cli/options/recipients.h"

#include "base/budget.h"
#include "cli/options/keys.h"
#include "cli/options/parse.h"

/* A file may hold a chain, or a signing certificate beside the one for encryption. */
static bool add_recipient(GPtrArray *certs, char *path, bool any_purpose, GError **error)
{
    g_auto(PkiBundle) file = pki_bundle_new();
    g_autoptr(GError) first = NULL;
    unsigned usable = 0;

    if (!cli_keys_read_certs(&file, (char *[]){path, NULL}, error))
        return false;
    for (unsigned i = 0; i < file.certs->len; i++) {
        X509 *cert = file.certs->pdata[i];
        GError **cause = first ? NULL : &first;

        if (file.certs->len > 1 && X509_get_extension_flags(cert) & EXFLAG_CA)
            continue;
        if (pki_cert_key(cert, cause)
            && (any_purpose ? pki_cert_check_key_use : pki_cert_check_use)(cert, PKI_USE_ENCRYPT, cause)
            && pki_cert_check_dates(cert, time(NULL), cause)) {
            pki_certs_add(certs, cert);
            usable++;
        }
    }
    if (usable > 0)
        return true;
    if (!first)
        return fail(error, ERROR_USAGE, "%s holds only CA certificates", path);
    return fail(error, first->code, "%s: %s%s", path,
                error_is(first, ERROR_UNTRUSTED) ? "the certificate " : "", first->message);
}

static bool read_originator(CliRecipients *recipients, const CliRecipientOptions *given, GError **error)
{
    PkiBundle *own = &recipients->originator;
    char *keys[] = {given->originator_key, NULL}, *certs[] = {given->originator_cert, NULL};

    if (!given->originator_key && !given->originator_cert)
        return true;
    if (!cli_require(*keys, "--originator-key", error) || !cli_require(*certs, "--originator-cert", error)
        || !cli_require(given->certs, "with --originator-key, --to", error)
        || !cli_keys_read_for(PKI_USE_ENCRYPT, own, keys, certs, given->key_password_files, error))
        return false;
    recipients->cms.originator_key = own->keys->pdata[0];
    for (unsigned i = 0; i < own->certs->len; i++)
        if (pki_private_key_matches(recipients->cms.originator_key, own->certs->pdata[i]))
            recipients->cms.originator_cert = own->certs->pdata[i];
    return recipients->cms.originator_cert
        || fail(error, ERROR_NO_KEY, "the originator's key does not belong to the certificate");
}

bool cli_recipients_read(CliRecipients *recipients, const CliRecipientOptions *given, GError **error)
{
    const CliSecretOptions *secrets = &given->secrets;

    recipients->cms.certs = recipients->certs = pki_certs_new();
    recipients->originator = pki_bundle_new();
    if (!given->certs && !secrets->password_file && !secrets->key_file)
        return cli_require(NULL, "--to, --password-file or --secret-key-file", error);
    if (secrets->key_file && !secrets->key_id)
        return cli_require(NULL, "with --secret-key-file, --secret-key-id", error);
    if (given->certs && g_strv_length(given->certs) > budget_limits()->recipients)
        return fail(error, ERROR_LIMIT, "more than %u recipients (max_recipients)",
                    budget_limits()->recipients);
    for (char **path = given->certs; path && *path; path++)
        if (!add_recipient(recipients->certs, *path, given->any_purpose, error))
            return false;
    if (!cli_secrets_read(&recipients->secrets, secrets, error))
        return false;
    if (secrets->password_file && recipients->secrets.password.size == 0)
        return fail(error, ERROR_USAGE, "%s: the password is empty", secrets->password_file);
    recipients->cms.password = recipients->secrets.password;
    recipients->cms.shared = secrets->key_file ? &recipients->secrets.shared : NULL;
    return read_originator(recipients, given, error);
}

void cli_recipients_clear(CliRecipients *recipients)
{
    if (!recipients->certs)
        return;
    g_ptr_array_unref(recipients->certs);
    cli_secrets_clear(&recipients->secrets);
    pki_bundle_clear(&recipients->originator);
}
