#include "pki/trust/issuer.h"

#include "base/budget.h"
#include "base/http_client.h"
#include "pki/keyfile/der_sniff.h"
#include "pki/keyfile/pem.h"
#include "pki/keyfile/pkcs7.h"
#include "pki/revocation/location.h"

enum {
    MAX_URLS = 2,
    MAX_ANSWER_CERTS = 32,
};

bool pki_issuer_has_signed(X509 *ca, X509 *cert)
{
    bool has = X509_check_issued(ca, cert) == X509_V_OK && X509_verify(cert, X509_get0_pubkey(ca)) == 1;

    ERR_clear_error();
    return has;
}

GStrv pki_issuer_urls(X509 *cert)
{
    g_autoptr(GENERAL_NAMES) names = pki_location_issuers(cert);
    GStrv urls = g_new0(char *, MAX_URLS + 1);

    for (int i = 0, count = 0; i < sk_GENERAL_NAME_num(names) && count < MAX_URLS; i++) {
        g_autofree char *url = pki_location_url(sk_GENERAL_NAME_value(names, i));

        if (url && http_is_url(url))
            urls[count++] = g_steal_pointer(&url);
    }
    ERR_clear_error();
    return urls;
}

/* Unlike pki_bundle_read(), this opens no container of keys, as those can ask for much work. */
static bool read_block(const PkiBlock *block, PkiBundle *bundle, GError **error)
{
    AsnBytes der;

    if (!pki_block_check(block, error))
        return false;
    der.data = g_bytes_get_data(block->der, &der.size);

    g_autoptr(PkiFields) fields = pki_fields_parse(der.data, der.size, &der.size);
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    AsnReader in = asn_reader(der, arena);
    switch (pki_der_sniff(fields)) {
    case PKI_DER_SIGNED:
        return pki_bundle_add_cert(bundle, der, error);
    case PKI_DER_PKCS7:
        return pki_pkcs7_read(&in, bundle, error);
    default:
        return true;
    }
}

static bool read_answer(GBytes *answer, PkiBundle *bundle, GError **error)
{
    g_autoptr(GPtrArray) blocks = pki_pem_parse(answer, error);

    for (unsigned i = 0; blocks && i < blocks->len; i++) {
        if (!read_block(blocks->pdata[i], bundle, error))
            return false;
        if (bundle->certs->len > MAX_ANSWER_CERTS)
            return fail(error, ERROR_LIMIT, "the answer has more than %d certificates", MAX_ANSWER_CERTS);
    }
    return blocks
        && (bundle->certs->len > 0 || fail(error, ERROR_MALFORMED, "the answer is not a certificate"));
}

GPtrArray *pki_issuer_parse_answer(GBytes *answer, GError **error)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    g_auto(Budget) budget; /* its own, so that a costly answer does not make the message fail */

    budget_open(&budget, &limits_default, 0);
    if (!budget_final_result(read_answer(answer, &bundle, error), error))
        return NULL;

    GPtrArray *cas = pki_certs_new();
    for (unsigned i = 0; i < bundle.certs->len; i++)
        if (X509_check_ca(bundle.certs->pdata[i]))
            pki_certs_add(cas, bundle.certs->pdata[i]);
    ERR_clear_error();
    return cas;
}
