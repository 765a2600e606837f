/* Fuzzes the answers that we get over HTTP: a time-stamp reply, an OCSP answer, a CRL or an issuer. No
 * network is used, because the linker redirects http_fetch() to this file. Every signature on an OCSP answer
 * or a CRL is accepted, because a hostile server could sign any input. */
#include "base/http_client.h"
#include "cms/cades/oids.h"
#include "cms/cades/tsa_client.h"
#include "pki/keyfile/crl.h"
#include "pki/revocation/crl_set.h"
#include "pki/revocation/location.h"
#include "pki/revocation/ocsp.h"
#include "pki/trust/issuer.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define URL "http://server.invalid/"

FUZZ_WRAP(http_fetch);
FUZZ_WRAP(secret_generate);
FUZZ_WRAP(ASN1_item_verify);
FUZZ_WRAP(X509_CRL_verify);

static GByteArray *answer;
static PkiBundle chain;
static X509 *holder, *issuer;
static PkiVerifiedCrl *complete; /* a complete CRL that gives no status without a delta CRL */
static CmsCadesOptions stamping;

GByteArray *wrap_http_fetch(G_GNUC_UNUSED const HttpRequest *job, G_GNUC_UNUSED GError **error)
{
    return g_byte_array_append(g_byte_array_new(), answer->data, answer->len);
}

/* Gives the same nonce that key_seeds.py puts into its time-stamp replies. */
bool wrap_secret_generate(Secret *secret, size_t size, GError **error)
{
    if (!real_secret_generate(secret, size, error))
        return false;
    memset(secret->data, 1, size);
    return true;
}

int wrap_ASN1_item_verify(G_GNUC_UNUSED const ASN1_ITEM *item, G_GNUC_UNUSED const X509_ALGOR *algorithm,
                          G_GNUC_UNUSED const ASN1_BIT_STRING *signature, G_GNUC_UNUSED const void *data,
                          G_GNUC_UNUSED EVP_PKEY *key)
{
    return 1;
}

int wrap_X509_CRL_verify(G_GNUC_UNUSED X509_CRL *crl, G_GNUC_UNUSED EVP_PKEY *key)
{
    return 1;
}

void fuzz_setup(void)
{
    PkiTrust *trust = pki_trust_new();
    g_autoptr(GPtrArray) crls = pki_crls_new();
    g_autofree char *path = fuzz_key_path("complete.crl");

    g_assert_true(pki_crls_read(crls, path, NULL));
    complete = pki_verified_crl_new(crls->pdata[0]);
    chain = fuzz_bundle("chain.pem");
    holder = chain.certs->pdata[0];
    issuer = chain.certs->pdata[1];
    pki_trust_add_anchor(trust, issuer);
    stamping = (CmsCadesOptions){CMS_CADES_T, .authority = URL, .authority_digest = "sha256", .trust = trust};
}

/* Unlike fuzz_outcome(), this allows ERROR_SYSTEM, because the server may give a better answer next time. */
static void note(bool succeeded, const GError *error)
{
    g_assert_true(succeeded == !error);
    if (succeeded)
        fuzz_has_passed = true;
}

static void ask_for_stamp(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(AsnArena) arena = asn_arena_new(limits_default.asn1_depth);
    g_autoptr(AsnWriter) out = asn_writer_new();
    CmsDigested subject = cms_hash_subject((AsnBytes){(const uint8_t *)"fuzz", 4}, arena);
    int64_t at;
    bool stamped = cms_tsa_stamp(out, CMS_OID_SIGNATURE_STAMP, &subject, NULL, &stamping, NULL, &at, &error);

    note(stamped, error);
}

static void ask_responder(void)
{
    g_autoptr(GError) error = NULL;
    PkiStatement statement;
    bool reached;
    g_autoptr(GBytes) basic = pki_ocsp_fetch(URL, holder, issuer, 1, NULL, &reached, &error);
    bool stated = basic && pki_ocsp_statement(basic, &(PkiOcspCheck){holder, issuer}, &statement, &error);

    note(stated, error);
    g_assert_true(!stated || statement.status != PKI_STATUS_UNKNOWN);
}

/* A URL must contain no space and no control character, which could split the request line. */
static void read_delta_points(const PkiCrlSet *set)
{
    g_autoptr(GENERAL_NAMES) names = pki_crl_set_delta_points(set);

    for (int i = 0; i < sk_GENERAL_NAME_num(names); i++) {
        g_autofree char *url = pki_location_url(sk_GENERAL_NAME_value(names, i));

        for (const char *next = url; next && *next; next++)
            g_assert_true(g_ascii_isgraph(*next));
    }
}

/* The input is added to a set that has a complete CRL, so that it is also tested as a delta CRL. */
static void read_list(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(PkiVerifiedCrl) crl = pki_verified_crl_parse(answer->data, answer->len, &error);

    if (!crl)
        return;

    PkiCrlSet *set = pki_crl_set_new(holder, issuer);
    g_autoptr(GString) reasons = g_string_new(NULL);

    pki_crl_set_add(set, complete, "base", false);
    pki_crl_set_add(set, crl, URL, false);
    read_delta_points(set);
    pki_crl_set_explain(set, reasons);
    if (pki_crl_set_status(set) != PKI_STATUS_UNKNOWN)
        fuzz_has_passed = true;
    else
        g_assert_true(reasons->len > 0);
    pki_crl_set_free(set);
}

static void read_issuers(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(GBytes) bytes = g_bytes_new(answer->data, answer->len);
    g_autoptr(GPtrArray) cas = pki_issuer_parse_answer(bytes, &error);

    note(cas != NULL, error);
    for (unsigned i = 0; cas && i < cas->len; i++) {
        g_auto(GStrv) urls = pki_issuer_urls(cas->pdata[i]);

        for (char **url = urls; *url; url++)
            for (const char *next = *url; *next; next++)
                g_assert_true(g_ascii_isgraph(*next));
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    answer = g_byte_array_append(g_byte_array_new(), data, size);
    ask_for_stamp();
    ask_responder();
    read_list();
    read_issuers();
    g_byte_array_unref(answer);
}
