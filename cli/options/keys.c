#include "cli/options/keys.h"

#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/secret_file.h"

bool cli_keys_usage_error(GError **error)
{
    if (error_is(*error, ERROR_MALFORMED))
        (*error)->code = ERROR_USAGE;
    return false;
}

const char *cli_keys_text(GBytes *lines)
{
    return g_bytes_get_size(lines) > 0 ? g_bytes_get_data(lines, NULL) : "";
}

GBytes *cli_keys_passwords(char **files, GError **error)
{
    g_autoptr(GBytes) first = pki_secret_passwords_read(files[0], error);

    if (!first || !files[1])
        return g_steal_pointer(&first);

    g_autoptr(GBytes) others = cli_keys_passwords(files + 1, error);
    if (!others)
        return NULL;

    uint8_t *text;
    GBytes *all = secret_bytes_new(g_bytes_get_size(first) + 1 + g_bytes_get_size(others), &text);
    g_stpcpy(g_stpcpy(g_stpcpy((char *)text, cli_keys_text(first)), "\n"), cli_keys_text(others));
    return all;
}

static bool read_file(PkiBundle *bundle, const char *path, char **password_files, GError **error)
{
    g_autoptr(GBytes) passwords = password_files ? cli_keys_passwords(password_files, error) : NULL;
    g_autoptr(GError) cause = NULL;

    if (password_files && !passwords)
        return false;
    if (pki_bundle_read(bundle, path, passwords ? cli_keys_text(passwords) : NULL, &cause))
        return true;
    if (!passwords && error_is(cause, ERROR_NO_KEY))
        return fail(error, ERROR_NO_KEY, "%s; name one with --key-password-file", cause->message);
    return fail_with(error, &cause);
}

/* `ends`, unless NULL, gets the number of keys after each file. */
static bool read_files(PkiBundle *bundle, char **paths, char **password_files, GArray *ends, GError **error)
{
    for (char **path = paths; path && *path; path++) {
        if (!read_file(bundle, *path, password_files, error))
            return cli_keys_usage_error(error);
        if (ends)
            g_array_append_val(ends, bundle->keys->len);
    }
    return true;
}

bool cli_keys_read(PkiBundle *bundle, char **paths, char **password_files, GError **error)
{
    return read_files(bundle, paths, password_files, NULL, error);
}

bool cli_keys_read_certs(PkiBundle *bundle, char **paths, GError **error)
{
    for (char **path = paths; path && *path; path++) {
        g_auto(PkiBundle) file = pki_bundle_new();

        if (!pki_bundle_read(&file, *path, NULL, error))
            return cli_keys_usage_error(error);
        if (file.certs->len == 0)
            return fail(error, ERROR_USAGE, "%s holds a private key, not a certificate", *path);
        for (unsigned i = 0; i < file.certs->len; i++)
            pki_certs_add(bundle->certs, file.certs->pdata[i]);
    }
    return true;
}

static bool read_identity(PkiBundle *bundle, char **key_paths, char **cert_paths, char **password_files,
                          GArray *ends, GError **error)
{
    if (!read_files(bundle, key_paths, password_files, ends, error))
        return false;
    if (bundle->keys->len == 0)
        return fail(error, ERROR_USAGE, "%s holds a certificate, not a private key", key_paths[0]);

    g_auto(PkiBundle) certs = pki_bundle_new();
    if (!cli_keys_read(&certs, cert_paths, password_files, error))
        return false;
    if (cert_paths && certs.certs->len == 0)
        return fail(error, ERROR_USAGE, "%s holds a private key, not a certificate", cert_paths[0]);
    for (unsigned i = 0; i < certs.certs->len; i++)
        pki_certs_add(bundle->certs, certs.certs->pdata[i]);
    return true;
}

bool cli_keys_read_identity(PkiBundle *bundle, char **key_paths, char **cert_paths, char **password_files,
                            GError **error)
{
    return read_identity(bundle, key_paths, cert_paths, password_files, NULL, error);
}

/* 0 for a key without a certificate, 1 for one whose certificates are for other uses, and else 2. */
static int rank(const PkiBundle *bundle, unsigned key, PkiUse use)
{
    int best = 0;

    for (unsigned i = 0; i < bundle->certs->len; i++)
        if (best < 2 && pki_private_key_matches(bundle->keys->pdata[key], bundle->certs->pdata[i]))
            best = pki_cert_check_use(bundle->certs->pdata[i], use, NULL) ? 2 : 1;
    return best;
}

static void keep_best(PkiBundle *bundle, unsigned start, unsigned end, PkiUse use)
{
    int best = 0;

    for (unsigned i = start; i < end; i++) {
        int each = rank(bundle, i, use);

        best = MAX(best, each);
    }
    for (unsigned i = end; i > start; i--)
        if (rank(bundle, i - 1, use) < best)
            g_ptr_array_remove_index(bundle->keys, i - 1);
}

bool cli_keys_read_for(PkiUse use, PkiBundle *bundle, char **key_paths, char **cert_paths,
                       char **password_files, GError **error)
{
    g_autoptr(GArray) ends = g_array_new(false, false, sizeof(unsigned));

    g_array_append_val(ends, bundle->keys->len);
    if (!read_identity(bundle, key_paths, cert_paths, password_files, ends, error))
        return false;
    for (unsigned i = ends->len - 1; i > 0; i--)
        keep_best(bundle, g_array_index(ends, unsigned, i - 1), g_array_index(ends, unsigned, i), use);
    return true;
}

PkiPrivateKey *cli_keys_read_one(const char *path, char **password_files, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (!read_file(&bundle, path, password_files, error))
        return NULL;
    if (bundle.keys->len == 0)
        return fail_null(error, ERROR_NO_KEY, "%s: holds a certificate, but no private key", path);
    if (bundle.keys->len > 1)
        return fail_null(error, ERROR_USAGE, "%s: holds %u private keys; give a file with one", path,
                         bundle.keys->len);
    return g_ptr_array_steal_index(bundle.keys, 0);
}

X509 *cli_keys_read_cert_for(const char *path, const PkiPrivateKey *key, char **password_files,
                             GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();

    if (!read_file(&bundle, path, password_files, error))
        return NULL;
    if (bundle.certs->len == 0)
        return fail_null(error, ERROR_NO_KEY, "%s: holds a private key, but no certificate", path);
    for (unsigned i = 0; i < bundle.certs->len; i++)
        if (pki_private_key_matches(key, bundle.certs->pdata[i]))
            return g_ptr_array_steal_index(bundle.certs, i);
    return g_ptr_array_steal_index(bundle.certs, 0);
}

bool cli_keys_set_options(CmsOptions *options, const char *profile, char **variants, GError **error)
{
    return (!profile || (options->profile = cms_profile_named(profile, error)))
        && cms_variants_parse(variants, &options->variants, error)
        && cms_profile_check_variants(options->variants, (char *[]){(char *)profile, NULL}, error);
}
