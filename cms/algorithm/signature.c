#include "cms/algorithm/signature.h"

#include "base/budget.h"
#include "cms/algorithm/digest.h"

#define PURE_MAX_MIB 256

static bool is_sent(const CmsSignatureScheme *scheme, const EVP_PKEY *key, const CmsOptions *options)
{
    if (!scheme->send || (scheme->variant & ~options->variants) || !EVP_PKEY_is_a(key, scheme->key_type))
        return false;
    if (options->digest)
        return !scheme->digest || g_ascii_strcasecmp(scheme->digest, options->digest) == 0;
    return EVP_PKEY_get_bits(key) >= scheme->min_bits;
}

bool cms_signature_choose(CmsSignatureJob *job, EVP_PKEY *key, const CmsOptions *options, AsnArena *arena,
                          GError **error)
{
    const CmsProfile *profile = options->profile;
    const CmsSignatureScheme *scheme = profile->signatures;

    while (scheme->name && !is_sent(scheme, key, options))
        scheme++;

    const char *digest = options->digest ? options->digest : scheme->digest;
    *job = (CmsSignatureJob){.scheme = scheme, .key = key};
    if (scheme->bound_digest && !scheme->bound_digest(key, &job->digest, error))
        return false;
    if (job->digest && digest && g_ascii_strcasecmp(digest, job->digest->name) != 0)
        return fail(error, ERROR_USAGE, "this %s key is bound to %s, and cannot sign with %s",
                    EVP_PKEY_get0_type_name(key), job->digest->name, digest);
    if (!job->digest)
        job->digest = cms_profile_digest(profile, digest, error);
    if (!job->digest)
        return false;
    if (!scheme->name)
        return fail(error, ERROR_USAGE, "this %s key cannot sign%s%s", EVP_PKEY_get0_type_name(key),
                    digest ? " with " : "", digest ? digest : "");

    g_autoptr(AsnWriter) identifier = asn_writer_new();
    cms_algorithm_open(identifier, scheme->oid);
    if (scheme->write_parameters)
        scheme->write_parameters(job, identifier);
    else if (scheme->null_parameters)
        asn_write_null(identifier);
    asn_close(identifier);
    job->algorithm = cms_algorithm_adopt(identifier, arena);
    return true;
}

static bool takes_digest(const CmsProfile *profile, const CmsSignatureScheme *scheme, const CmsDigest *digest)
{
    if (scheme->digest || scheme->any_digest)
        return scheme->any_digest || g_str_equal(scheme->digest, digest->name);
    for (const CmsDigest *own = profile->digests; own->name; own++)
        if (g_str_equal(own->name, digest->name))
            return true;
    return false;
}

bool cms_signature_find(CmsSignatureJob *job, GError **error)
{
    const char *known = NULL;

    CMS_EACH_ROW (profile, scheme, signatures) {
        if (!g_str_equal(scheme->oid, job->algorithm.oid))
            continue;
        known = scheme->name;
        if (EVP_PKEY_is_a(job->key, scheme->key_type) && takes_digest(*profile, scheme, job->digest)) {
            job->scheme = scheme;
            return true;
        }
    }
    if (!known)
        return cms_unsupported("the signature", job->algorithm.oid, error);
    return fail(error, ERROR_INVALID,
                "the signature algorithm %s does not go with the digest %s and the %s key", known,
                job->digest->name, EVP_PKEY_get0_type_name(job->key));
}

static bool configure(const CmsSignatureJob *job, CmsSignatureSetup *setup, GError **error)
{
    *setup = (CmsSignatureSetup){0};
    return !job->scheme->configure || job->scheme->configure(job, setup, error);
}

static const char *digest_of(const CmsSignatureJob *job)
{
    return job->scheme->pure ? NULL : job->digest->evp;
}

/* Counts the message against the work budget. A pure scheme needs all of it in memory, which has limits. */
static bool admit_message(const CmsSignatureJob *job, bool sign, GError **error)
{
    uint64_t size = blob_size(job->message);

    if (job->scheme->pure && size > (uint64_t)PURE_MAX_MIB << 20)
        return fail(error, ERROR_LIMIT, "%s without signed attributes takes at most %d MiB of content",
                    job->scheme->name, PURE_MAX_MIB);
    if (job->scheme->pure && !sign && size > budget_limits()->structure_size)
        return budget_exceed(
            error, "%s without signed attributes needs all the content in memory (max_structure_size)",
            job->scheme->name);
    return budget_spend(BUDGET_CONTENT, size, error);
}

bool cms_signature_make(const CmsSignatureJob *job, const PkiPrivateKey *key, AsnArena *arena,
                        AsnBytes *value, GError **error)
{
    CmsSignatureSetup setup;

    if (!configure(job, &setup, error) || !admit_message(job, true, error))
        return false;

    PkiSignRequest request = {job->message, digest_of(job), setup.settings->key ? setup.settings : NULL};
    GBytes *made = pki_private_key_sign(key, &request, error);
    if (!made)
        return false;
    *value = asn_arena_keep_bytes(arena, made);
    return !job->scheme->convert || job->scheme->convert(value, arena, error);
}

static bool start_check(const CmsSignatureJob *job, EVP_MD_CTX *context, GError **error)
{
    EVP_PKEY_CTX *key_context = NULL;
    CmsSignatureSetup setup;

    if (!context
        || EVP_DigestVerifyInit_ex(context, &key_context, digest_of(job), NULL, NULL, job->key, NULL) <= 0)
        return fail_openssl(error, ERROR_INVALID, "the key does not go with the digest");
    return configure(job, &setup, error)
        && (!setup.settings->key || EVP_PKEY_CTX_set_params(key_context, setup.settings) > 0
            || fail_openssl(error, ERROR_INVALID, "the signature parameters do not go with the key"));
}

bool cms_signature_check(const CmsSignatureJob *job, AsnBytes value, GError **error)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GBytes) whole = NULL;

    if (!start_check(job, context, error) || !admit_message(job, false, error))
        return false;
    if (job->scheme->pure ? !(whole = blob_load(job->message, error))
                          : !pki_hash_blob(job->message, EVP_DigestVerifyUpdate, context, error))
        return false;

    int good = whole
        ? EVP_DigestVerify(context, value.data, value.size, asn_bytes_of(whole).data, g_bytes_get_size(whole))
        : EVP_DigestVerifyFinal(context, value.data, value.size);
    ERR_clear_error();
    return good == 1 || fail(error, ERROR_INVALID, "the signature does not match");
}
