#include "cms/verify.h"

#include "base/budget.h"
#include "cms/algorithm/digest.h"
#include "cms/algorithm/signature.h"
#include "cms/cades/validate.h"

typedef struct {
    const CmsObject *object;
    const CmsVerifyOptions *options; /* its `certs` include the object's certificates */
    CmsDigested content;
    const char *content_type; /* NULL if the content is a signature */
} Verifier;

/* The digest may depend on the signer's key, so the result is valid only for `cert`, which may be NULL. */
static bool check_content(Verifier *verifier, const CmsSignerInfo *info, const CmsDigest *digest, X509 *cert,
                          GError **error)
{
    if (verifier->options->only_attributes)
        return info->signed_attributes.der.data
            || fail(error, ERROR_INVALID, "the signature cannot be checked without its message");
    return cms_attributes_check_content(&verifier->content, digest, cert ? X509_get0_pubkey(cert) : NULL,
                                        &info->signed_attributes, verifier->content_type, error);
}

static bool check_value(const Verifier *verifier, const CmsSignerInfo *info, const CmsDigest *digest,
                        X509 *cert, const char **remark, GError **error)
{
    AsnBytes attributes = info->signed_attributes.der;
    g_autoptr(Blob) covered = attributes.data ? cms_attributes_covered(attributes) : NULL;
    CmsSignatureJob job = {.digest = digest,
                           .algorithm = info->algorithm,
                           .key = pki_cert_key(cert, error),
                           .attached = verifier->content.blob == verifier->object->content,
                           .content_type = covered ? NULL : verifier->content_type,
                           .message = covered ? covered : verifier->content.blob};

    if (!job.key || !cms_signature_find(&job, error))
        return false;
    return job.scheme->check ? job.scheme->check(&job, info->signature, remark, error)
                             : cms_signature_check(&job, info->signature, error);
}

static bool check_strength(const Verifier *verifier, const CmsDigest *digest, X509 *cert, GError **error)
{
    g_autofree char *weakness = pki_key_weakness(X509_get0_pubkey(cert));

    return verifier->options->allow_weak || !(weakness || digest->weak)
        || fail(error, ERROR_WEAK, "the signature uses %s, which is too weak",
                weakness ? weakness : digest->name);
}

static bool matched(const GError *error)
{
    return !error || error_is(error, ERROR_UNTRUSTED) || error_is(error, ERROR_WEAK)
        || error_is(error, ERROR_REVOKED) || error_is(error, ERROR_NO_STATUS);
}

/* RFC 8551 2.6: several certificates may have the same identifier, so each is tried. The best result is
 * reported. */
static void try_certificates(Verifier *verifier, const CmsDigest *digest, CmsSignerResult *result)
{
    bool tried = false;

    for (unsigned i = 0; i < verifier->options->certs->len && (!tried || result->error); i++) {
        X509 *cert = verifier->options->certs->pdata[i];
        CmsSignerResult attempt = {result->info, cert, .countersignatures = result->countersignatures};

        if (!cms_cert_id_matches(&result->info->id, cert))
            continue;

        bool good = budget_spend(BUDGET_SIGNATURES, 1, &attempt.error)
            && check_content(verifier, result->info, digest, cert, &attempt.error)
            && check_value(verifier, result->info, digest, cert, &attempt.remark, &attempt.error)
            && check_strength(verifier, digest, cert, &attempt.error)
            && cms_cades_validate(verifier->object, &verifier->content, verifier->options, &attempt,
                                  &attempt.error);
        if (!tried || good || (matched(attempt.error) && !matched(result->error))) {
            g_clear_error(&result->error);
            *result = attempt;
        } else {
            g_clear_error(&attempt.error);
        }
        tried = true;
    }
    if (!tried) {
        g_autofree char *id = cms_cert_id_text(&result->info->id);
        error_set(&result->error, ERROR_NO_KEY, "the signer's certificate (%s) is not available", id);
    }
}

static void verify_signer(Verifier *verifier, CmsSignerResult *result)
{
    const CmsSignerInfo *info = result->info;

    if (info->unreadable) {
        error_set(&result->error, ERROR_UNSUPPORTED, "unsupported SignerInfo version %u", info->version);
        return;
    }
    result->cert = cms_cert_id_find(&info->id, verifier->options->certs);

    const CmsDigest *digest = cms_digest_find(&info->digest, &result->error);
    if (digest && check_content(verifier, info, digest, result->cert, &result->error)
        && cms_attributes_check_rules(&info->signed_attributes, &info->unsigned_attributes, &result->error))
        try_certificates(verifier, digest, result);
}

static void result_free(void *data)
{
    CmsSignerResult *result = data;

    g_clear_error(&result->error);
    g_ptr_array_unref(result->countersignatures);
    g_free(result);
}

static bool verify_signers(Verifier *verifier, const GArray *signers, GPtrArray *results, GError **error)
{
    for (unsigned i = 0; i < signers->len; i++) {
        const CmsSignerInfo *info = &g_array_index(signers, CmsSignerInfo, i);
        CmsSignerResult *result = g_new(CmsSignerResult, 1);

        *result = (CmsSignerResult){info, .countersignatures = g_ptr_array_new_with_free_func(result_free)};
        g_ptr_array_add(results, result);
        verify_signer(verifier, result);
        cms_cades_conclude(result);
        if (error_is(result->error, ERROR_SYSTEM))
            return fail_with(error, &result->error);
        if (!verifier->options->countersignatures || info->countersignatures->len == 0)
            continue;

        g_autoptr(Blob) signature = blob_new_copy(info->signature.data, info->signature.size);
        CmsVerifyOptions options = *verifier->options;

        /* The required level and policy apply only to those who sign the content. */
        options.cades = (CmsCadesDemand){.grace = options.cades.grace};

        Verifier counter = {verifier->object, &options, cms_digested(signature, verifier->object->arena)};
        if (!verify_signers(&counter, info->countersignatures, result->countersignatures, error))
            return false;
    }
    return true;
}

GPtrArray *cms_verify(const CmsObject *object, const Blob *content, const CmsVerifyOptions *options,
                      GError **error)
{
    g_autoptr(GPtrArray) results = g_ptr_array_new_with_free_func(result_free);
    g_autoptr(GPtrArray) certs = g_ptr_array_new();
    CmsVerifyOptions widened = *options;
    Verifier verifier = {object, &widened, cms_digested(content, object->arena), object->content_type};

    if (object->signers->len == 0)
        return fail_null(error, ERROR_INVALID, "there is no signature: the SignedData has no signers");
    g_ptr_array_extend(certs, object->certs, NULL, NULL);
    if (options->certs)
        g_ptr_array_extend(certs, (GPtrArray *)options->certs, NULL, NULL);
    widened.certs = certs;
    return verify_signers(&verifier, object->signers, results, error) && budget_check(error)
        ? g_steal_pointer(&results)
        : NULL;
}

/* The certificates have an address in common or, if one of them names none, the same subject. */
static bool same_signer(const CmsSignerResult *result, const CmsSignerResult *other)
{
    if (result == other || !result->cert || !other->cert)
        return result == other;

    g_auto(GStrv) addresses = pki_cert_addresses(result->cert);
    g_auto(GStrv) others = pki_cert_addresses(other->cert);
    for (char **address = addresses; *address; address++)
        if (g_strv_contains((const char *const *)others, *address))
            return true;
    if (*addresses && *others)
        return false;

    const X509_NAME *name = X509_get_subject_name(result->cert);
    return X509_NAME_entry_count(name) > 0 && X509_NAME_cmp(name, X509_get_subject_name(other->cert)) == 0;
}

bool cms_verify_demands_all(const GPtrArray *results)
{
    for (unsigned i = 0; i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];
        const EVP_PKEY *key = result->cert ? pki_cert_key(result->cert, NULL) : NULL;
        const CmsProfile *profile = key ? cms_profile_of_key(key) : NULL;

        if (profile && profile->every_signature)
            return true;
    }
    return false;
}

static bool signer_has_good_signature(const GPtrArray *results, const CmsSignerResult *result)
{
    for (unsigned i = 0; i < results->len; i++) {
        const CmsSignerResult *other = results->pdata[i];

        if (!other->error && same_signer(result, other))
            return true;
    }
    return false;
}

static bool check_all(const GPtrArray *results, const char *role, GError **error)
{
    for (unsigned i = 0; i < results->len; i++) {
        const CmsSignerResult *result = results->pdata[i];

        if (!result->error && !check_all(result->countersignatures, "countersigner", error))
            return false;
        if (!result->error
            || (!cms_verify_demands_all(results) && signer_has_good_signature(results, result)))
            continue;

        g_autofree char *label = result->cert ? pki_cert_label(result->cert) : g_strdup_printf("%u", i + 1);
        return fail(error, result->error->code, "%s %s: %s", role, label, result->error->message);
    }
    return true;
}

bool cms_verify_all_signers(const GPtrArray *results, GError **error)
{
    return check_all(results, "signer", error);
}
