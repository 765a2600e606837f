#include "milter/admin/check_roots.h"

#include "pki/trust/issuer.h"

void admin_check_roots(const MilterGateway *gateway, GPtrArray *findings)
{
    const Config *config = gateway->config;

    if (pki_keyring_anchors(gateway->keyring)->len == 0 && !config->public_roots.on)
        finding_warn(findings,
                     "put the root CAs into the trust folder, or set public_roots = yes to trust Mozilla's "
                     "roots for e-mail",
                     "%s: no root is trusted, so only pinned certificates are accepted", config->path);
    if (config->issuer_networks && !config->fetch_issuers)
        finding_warn(findings, "set fetch_issuers = yes, or remove it",
                     "%s: issuer_networks has no effect, because no issuer is fetched", config->path);
}

char *admin_check_issuer_remedy(const MilterGateway *gateway, X509 *cert, const GError *unusable)
{
    if (error_detail(unusable) != ERROR_DETAIL_MISSING_ISSUER)
        return NULL;

    g_auto(GStrv) urls = pki_issuer_urls(cert);
    if (!urls[0])
        return g_strdup("get this intermediate CA, and put it into the peers folder");
    if (gateway->config->fetch_issuers)
        return g_strdup_printf(
            "the first mail to this address will fetch it from %s; or put it into the peers folder", urls[0]);
    return g_strdup_printf(
        "get this intermediate CA from %s and put it into the peers folder, or set fetch_issuers = yes",
        urls[0]);
}
