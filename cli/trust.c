#include "cli/trust.h"

#include "cli/keys.h"
#include "pki/crl.h"

static bool add_crls(PkiTrust *trust, PkiRevocation *online, char **paths, GError **error)
{
    g_autoptr(GPtrArray) crls = pki_crls_new();

    for (char **path = paths; path && *path; path++)
        if (!pki_crls_read(crls, *path, error))
            return cli_keys_blame_call(error);
    for (unsigned i = 0; i < crls->len; i++) {
        if (online)
            pki_revocation_add_crl(online, crls->pdata[i]);
        else
            pki_trust_add_crl(trust, crls->pdata[i]);
    }
    pki_trust_set_revocation(trust, online);
    return true;
}

GPtrArray *cli_trust_verify(const CliTrustOptions *given, const CmsObject *object, const Blob *content,
                            GPtrArray *certs, GError **error)
{
    g_auto(PkiBundle) anchors = pki_bundle_new();
    g_autoptr(PkiRevocation) online = given->online ? pki_revocation_new(true, cli_warn) : NULL;
    g_autoptr(PkiTrust) trust = pki_trust_new();
    CmsVerifyOptions check = {given->no_chain ? NULL : trust, certs, time(NULL), given->allow_weak,
                              .countersignatures = true};

    if (given->anchors && given->no_chain)
        return fail_null(error, ERROR_USAGE, "--ca and --no-chain exclude each other");
    if (!given->anchors && !given->no_chain)
        return fail_null(error, ERROR_USAGE,
                         "give the trusted root with --ca, or --no-chain to check the signature alone");
    if (given->crls && !given->anchors)
        return fail_null(error, ERROR_USAGE,
                         "--crl needs --ca, as a revocation list is checked along a chain");
    if (online && !given->anchors)
        return fail_null(error, ERROR_USAGE, "--online needs --ca, as only a trusted chain is asked about");
    if (online && given->at)
        return fail_null(error, ERROR_USAGE,
                         "--online and --at exclude each other: servers tell today's status");
    if (given->any_purpose)
        pki_trust_admit_any_purpose(trust);
    if (!add_crls(trust, online, given->crls, error)
        || (given->at && !cli_parse_time("--at", given->at, &check.at, error))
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
