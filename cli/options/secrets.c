#include "cli/options/secrets.h"

#include "base/text.h"
#include "cli/options/keys.h"
#include "pki/keyfile/secret_file.h"

bool cli_secrets_read(CliSecrets *secrets, const CliSecretOptions *given, GError **error)
{
    if (given->key_id && !cli_require(given->key_file, "with --secret-key-id, --secret-key-file", error))
        return false;
    if (given->key_id && !(secrets->id_bytes = text_unhex(given->key_id)))
        return fail(error, ERROR_USAGE, "--secret-key-id takes pairs of hex digits, not \"%s\"",
                    given->key_id);
    if ((given->password_file
         && !(secrets->password_bytes = pki_secret_file_read(given->password_file, error)))
        || (given->key_file && !pki_secret_key_read(given->key_file, &secrets->shared.key, error)))
        return cli_keys_usage_error(error);
    if (secrets->password_bytes)
        secrets->password = asn_bytes_of(secrets->password_bytes);
    if (secrets->id_bytes)
        secrets->shared.id = asn_bytes_of(secrets->id_bytes);
    return true;
}

void cli_secrets_clear(CliSecrets *secrets)
{
    g_clear_pointer(&secrets->password_bytes, g_bytes_unref);
    g_clear_pointer(&secrets->id_bytes, g_bytes_unref);
    secret_clear(&secrets->shared.key);
}
