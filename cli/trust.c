#include "cli/trust.h"

#include "cli/keys.h"

GPtrArray *cli_trust_verify(const CliTrustOptions *given, const CmsObject *object, const Blob *content,
                            GPtrArray *certs, GError **error)
{
    g_auto(PkiBundle) anchors = pki_bundle_new();
    g_autoptr(PkiTrust) trust = pki_trust_new();
    CmsVerifyOptions check = {given->no_chain ? NULL : trust, certs, time(NULL), given->allow_weak,
                              .countersignatures = true};

    if (given->anchors && given->no_chain)
        return fail_null(error, ERROR_USAGE, "--ca and --no-chain exclude each other");
    if (!given->anchors && !given->no_chain)
        return fail_null(error, ERROR_USAGE,
                         "give the trusted root with --ca, or --no-chain to check the signature alone");
    if ((given->at && !cli_parse_time("--at", given->at, &check.at, error))
        || !cli_keys_read_certs(&anchors, given->anchors, error))
        return NULL;
    for (unsigned i = 0; i < anchors.certs->len; i++) {
        pki_trust_add_anchor(trust, anchors.certs->pdata[i]);
        pki_certs_add(certs, anchors.certs->pdata[i]);
    }
    return cms_verify(object, content, &check, error);
}

bool cli_trust_advise(GError **error)
{
    if (error_is(*error, ERROR_WEAK)) {
        g_autoptr(GError) weak = g_steal_pointer(error);
        error_set(error, ERROR_WEAK, "%s; --allow-weak accepts it", weak->message);
    }
    return false;
}
