#include "cli/describe/layer.h"

#include "cli/describe/attributes.h"
#include "cli/describe/certificates.h"
#include "cli/describe/recipients.h"
#include "cli/describe/signers.h"
#include "cms/content/compressed_data.h"
#include "cms/content/digested_data.h"
#include "cms/decrypt.h"
#include "cms/profile/profile.h"
#include "cms/syntax/signer_info.h"

static const CmsProfile *profile_of_digest(const char *oid)
{
    CMS_EACH_ROW (profile, digest, digests)
        if (g_strcmp0(digest->oid, oid) == 0)
            return *profile;
    return NULL;
}

static char *counted(const char *before, unsigned count, const char *noun)
{
    return g_strdup_printf("%s %u %s%s", before, count, noun, count == 1 ? "" : "s");
}

static char *summary_of(const CmsObject *object)
{
    unsigned signers = object->signers->len, recipients = object->recipients->len;

    switch (object->type) {
    case CMS_SIGNED:
        if (signers == 0)
            return counted("not signed; it carries", object->certs->len, "certificate");
        return counted(object->content ? "content with" : "detached content with", signers, "signature");
    case CMS_ENVELOPED:
        return counted("encrypted for", recipients, "recipient");
    case CMS_AUTH_ENVELOPED:
        return counted("encrypted and protected against change for", recipients, "recipient");
    case CMS_SIGNED_AND_ENVELOPED:
        return counted("signed, and encrypted for", recipients, "recipient");
    case CMS_AUTHENTICATED:
        return counted("readable content with a MAC for", recipients, "recipient");
    case CMS_ENCRYPTED:
        return g_strdup("encrypted under a pre-shared key");
    case CMS_DIGESTED:
        return g_strdup("content with its digest; neither signed nor encrypted");
    case CMS_COMPRESSED:
        return g_strdup("compressed content; neither signed nor encrypted");
    default:
        return g_strdup("content with no protection");
    }
}

/* The profile of the content's algorithm, or of the signers if they all have the same. */
static const CmsProfile *profile_of(const CmsObject *object, const CmsDecryption *decryption)
{
    const CmsProfile *profile = decryption->profile;

    for (unsigned i = 0; !cms_decrypt_applies(object) && i < object->digests->len; i++) {
        const CmsProfile *own = profile_of_digest(g_array_index(object->digests, CmsAlgorithm, i).oid);

        if (i > 0 && own != profile)
            return NULL;
        profile = own;
    }
    return cms_type_dialect(object->type_oid, profile);
}

static void describe_digested(CliReport *layer, const CmsObject *object, const Blob *content)
{
    g_autoptr(GError) error = NULL;
    bool matches = content && cms_digested_data_check(object, content, true, &error);

    cli_report_text(layer, "digest_check",
                    matches                                       ? "matches"
                        : error && error_is(error, ERROR_INVALID) ? "fails"
                                                                  : "not checked");
}

void cli_describe_layer(CliReport *layer, const CmsObject *object, const char *wrapping, const Blob *content,
                        const CmsVerifyOptions *check)
{
    CmsDecryption decryption = {0};

    if (cms_decrypt_applies(object) && !cms_decrypt_prepare(&decryption, object, NULL))
        decryption = (CmsDecryption){0};

    const CmsProfile *profile = profile_of(object, &decryption);
    CmsType inner = cms_type_of(object->content_type);
    cli_report_text(layer, "type", cms_type_name(object->type));
    cli_report_take(layer, "summary", summary_of(object));
    cli_report_text(layer, "profile", profile ? profile->name : NULL);
    cli_report_text(layer, "oid", object->type_oid);
    cli_report_number(layer, "version", object->version);
    cli_report_text(layer, "wrapping", wrapping);
    cli_report_oid(layer, "content_type", inner == CMS_OTHER ? NULL : cms_type_name(inner),
                   object->content_type);
    if (object->content)
        cli_report_number(layer, "content_bytes", blob_size(object->content));
    if (object->cipher.oid)
        cli_report_oid(layer, "cipher", decryption.name, object->cipher.oid);
    if (object->type == CMS_COMPRESSED)
        cli_report_oid(layer, "compression", "zlib", CMS_OID_ZLIB);
    if (object->mac_algorithm.oid)
        cli_report_oid(layer, "mac", decryption.name, object->mac_algorithm.oid);
    if (object->type == CMS_DIGESTED || (object->type == CMS_AUTHENTICATED && object->digests->len > 0))
        cli_describe_digest(layer, &g_array_index(object->digests, CmsAlgorithm, 0));
    if (object->type == CMS_DIGESTED)
        describe_digested(layer, object, content);
    cli_describe_attributes(layer, "authenticated_attributes", "authenticated attribute",
                            &object->authenticated);
    cli_describe_attributes(layer, "unprotected_attributes", "unprotected attribute", &object->unprotected);
    cli_describe_signers(layer, object, content, check);
    cli_describe_recipients(layer, object);
    cli_describe_certificates(layer, object);
}
