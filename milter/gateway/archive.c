#include "milter/gateway/archive.h"

#include "pki/cert/usage.h"
#include "pki/keyfile/bundle_read.h"

enum {
    ARCHIVE_CERTS_MAX = 16
};

/* The CAs that come with a certificate must not become recipients. But "openssl req -x509" marks every
 * certificate as a CA, so one that is alone in its file counts if its key may encrypt. */
static bool is_end_entity(const PkiBundle *bundle, X509 *cert)
{
    return !X509_check_ca(cert)
        || (bundle->certs->len == 1 && pki_cert_check_key_use(cert, PKI_USE_ENCRYPT, NULL));
}

static bool check_fit(X509 *cert, const PkiTrust *trust, GError **error)
{
    return pki_trust_check_use(trust, cert, PKI_USE_ENCRYPT, error)
        && pki_cert_check_key_strength(cert, error)
        && (cms_profile_of_key(X509_get0_pubkey(cert))
            || fail(error, ERROR_USAGE, "has a key of an algorithm that no profile sends"));
}

static bool contains(const GPtrArray *archive, const X509 *cert)
{
    for (unsigned i = 0; i < archive->len; i++)
        if (X509_cmp(((const PkiEntry *)archive->pdata[i])->cert, cert) == 0)
            return true;
    return false;
}

static void add_cert(GPtrArray *archive, X509 *cert, const char *path)
{
    if (contains(archive, cert))
        return;

    PkiEntry *entry = pki_entry_new(cert, g_new0(char *, 1), path);
    entry->pinned = true;
    g_ptr_array_add(archive, entry);
}

/* National CAs issue two certificates together, and only one is for encryption. So a file may have others. */
static bool add_file(GPtrArray *archive, const char *path, const PkiTrust *trust, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_autoptr(GError) unfit = NULL;
    bool found = false;

    if (!pki_bundle_read(&bundle, path, NULL, error))
        return false;
    if (bundle.keys->len > 0)
        return fail(
            error, ERROR_USAGE,
            "%s has a private key; name a file with only the certificate, and keep the key in the archive",
            path);
    for (unsigned i = 0; i < bundle.certs->len && archive->len <= ARCHIVE_CERTS_MAX; i++) {
        X509 *cert = bundle.certs->pdata[i];

        if (is_end_entity(&bundle, cert) && check_fit(cert, trust, unfit ? NULL : &unfit)) {
            add_cert(archive, cert, path);
            found = true;
        }
    }
    if (archive->len > ARCHIVE_CERTS_MAX)
        return fail(error, ERROR_USAGE, "%s: a rule can have at most %d archive certificates", path,
                    ARCHIVE_CERTS_MAX);
    if (!found && unfit)
        return fail(error, ERROR_USAGE, "%s: the certificate %s; name the archive's encryption certificate",
                    path, unfit->message);
    return found
        || fail(error, ERROR_USAGE, "%s has only CA certificates; name the archive's own certificate", path);
}

GPtrArray *milter_archive_load(char *const *files, const PkiTrust *trust, GError **error)
{
    g_autoptr(GPtrArray) archive = pki_entries_new();

    for (; *files; files++) {
        if (!add_file(archive, *files, trust, error)) {
            g_prefix_error(error, "also_encrypt_to: ");
            return NULL;
        }
    }
    return g_steal_pointer(&archive);
}

static bool is_of_profile(const PkiEntry *entry, const CmsProfile *profile)
{
    return cms_profile_has_key(profile, X509_get0_pubkey(entry->cert));
}

bool milter_archive_has_profile(const GPtrArray *archive, const CmsProfile *profile)
{
    for (unsigned i = 0; archive && i < archive->len; i++)
        if (is_of_profile(archive->pdata[i], profile))
            return true;
    return false;
}

/* A key of another profile could carry the content key too. But the mail would then be only as safe as that
 * other algorithm, which is what a partner who demands a profile does not accept. */
bool milter_archive_check_profile(const GPtrArray *archive, const CmsProfile *profile, GError **error)
{
    return !archive || milter_archive_has_profile(archive, profile)
        || fail(error, ERROR_USAGE,
                "it encrypts in profile %s, but also_encrypt_to has no certificate of that profile; add one",
                profile->name);
}

bool milter_archive_equal(const GPtrArray *a, const GPtrArray *b)
{
    if (a == b || !a || !b)
        return a == b;
    for (unsigned i = 0; i < a->len; i++)
        if (!contains(b, ((const PkiEntry *)a->pdata[i])->cert))
            return false;
    return a->len == b->len;
}

static bool add_usable(const GPtrArray *archive, const CmsProfile *profile, const PkiKeyring *keyring,
                       GPtrArray *usable, GError **error)
{
    g_autoptr(GError) unusable = NULL;

    for (unsigned i = 0; i < archive->len; i++) {
        PkiEntry *entry = archive->pdata[i];
        g_autoptr(GError) cause = NULL;

        if (!is_of_profile(entry, profile))
            continue;
        if (pki_keyring_check(keyring, entry, NULL, PKI_USE_ENCRYPT, time(NULL), &cause))
            g_ptr_array_add(usable, entry);
        else if (error_is(cause, ERROR_NO_STATUS))
            return fail_detailed(error, ERROR_SYSTEM, ERROR_DETAIL_REVOCATION,
                                 "the archive's certificate %s %s", entry->path, cause->message);
        else if (error_is(cause, ERROR_SYSTEM))
            return fail_with(error, &cause);
        else if (!unusable)
            error_set(&unusable, ERROR_USAGE,
                      "the archive's certificate %s %s; put a new one into also_encrypt_to", entry->path,
                      cause->message);
    }
    return usable->len > 0 || fail_with(error, &unusable);
}

GPtrArray *milter_archive_choose(const GPtrArray *archive, const char *rule, const CmsProfile *profile,
                                 const PkiKeyring *keyring, GError **error)
{
    g_autoptr(GPtrArray) usable = g_ptr_array_new();

    if (!archive
        || (milter_archive_check_profile(archive, profile, error)
            && add_usable(archive, profile, keyring, usable, error)))
        return g_steal_pointer(&usable);
    g_prefix_error(error, "rule \"%s\": ", rule);
    return NULL;
}

static bool is_covered(const GPtrArray *archive, const PkiEntry *peer)
{
    return milter_archive_has_profile(archive, cms_profile_of_key(X509_get0_pubkey(peer->cert)));
}

void milter_archive_narrow(const GPtrArray *archive, GPtrArray *peers)
{
    bool any = false;

    for (unsigned i = 0; archive && i < peers->len; i++)
        any = any || is_covered(archive, peers->pdata[i]);
    for (unsigned i = peers->len; any && i > 0; i--)
        if (!is_covered(archive, peers->pdata[i - 1]))
            g_ptr_array_remove_index(peers, i - 1);
}
