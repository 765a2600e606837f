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
    job->digest = cms_profile_digest(profile, digest, error);
    if (!job->digest)
        return false;
    if (!scheme->name)
        return fail(error, ERROR_USAGE, "this %s key cannot sign%s%s", EVP_PKEY_get0_type_name(key),
                    digest ? " with " : "", digest ? digest : "");

    g_autoptr(AsnWriter) identifier = asn_writer_new();
    cms_algorithm_open(identifier, scheme->oid);
    if (scheme->write_parameters)
        scheme->write_parameters(job->digest, identifier);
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

/* Sets the context up, and gives it the message. A pure scheme takes it in one piece instead: *whole. */
static bool start(const CmsSignatureJob *job, bool sign, EVP_MD_CTX *context, GBytes **whole, GError **error)
{
    const char *digest = job->scheme->pure ? NULL : job->digest->evp;
    EVP_PKEY_CTX *key_context = NULL;

    if (!context
        || (sign ? EVP_DigestSignInit_ex : EVP_DigestVerifyInit_ex)(context, &key_context, digest, NULL, NULL,
                                                                    job->key, NULL)
            <= 0)
        return fail_openssl(error, ERROR_INVALID, "the key does not go with the digest");
    if (job->scheme->configure && !job->scheme->configure(job, key_context, error))
        return false;
    if (!job->scheme->pure)
        return cms_digest_feed(job->message, sign ? EVP_DigestSignUpdate : EVP_DigestVerifyUpdate, context,
                               error);
    if (blob_size(job->message) > (uint64_t)PURE_MAX_MIB << 20)
        return fail(error, ERROR_LIMIT, "%s without signed attributes takes at most %d MiB of content",
                    job->scheme->name, PURE_MAX_MIB);
    if (!sign && blob_size(job->message) > budget_limits()->structure_size)
        return budget_exceed(
            error, "%s without signed attributes needs all the content in memory (max_structure_size)",
            job->scheme->name);
    *whole =
        budget_spend(BUDGET_CONTENT, blob_size(job->message), error) ? blob_load(job->message, error) : NULL;
    return *whole != NULL;
}

bool cms_signature_make(const CmsSignatureJob *job, AsnArena *arena, AsnBytes *value, GError **error)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GBytes) whole = NULL;
    size_t size = EVP_PKEY_get_size(job->key);
    uint8_t *made = asn_arena_keep(arena, g_malloc(size), g_free);

    if (!start(job, true, context, &whole, error))
        return false;

    int done = whole ? EVP_DigestSign(context, made, &size, asn_bytes_of(whole).data, g_bytes_get_size(whole))
                     : EVP_DigestSignFinal(context, made, &size);
    *value = (AsnBytes){made, size};
    if (done <= 0)
        return fail_openssl(error, ERROR_SYSTEM, "cannot sign");
    return !job->scheme->recode || job->scheme->recode(value, arena, error);
}

bool cms_signature_check(const CmsSignatureJob *job, AsnBytes value, GError **error)
{
    g_autoptr(EVP_MD_CTX) context = EVP_MD_CTX_new();
    g_autoptr(GBytes) whole = NULL;

    if (!start(job, false, context, &whole, error))
        return false;

    int good = whole
        ? EVP_DigestVerify(context, value.data, value.size, asn_bytes_of(whole).data, g_bytes_get_size(whole))
        : EVP_DigestVerifyFinal(context, value.data, value.size);
    ERR_clear_error();
    return good == 1 || fail(error, ERROR_INVALID, "the signature does not match");
}
