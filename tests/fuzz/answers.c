/* What comes back over HTTP: a time-stamp reply, an OCSP answer or a CRL. No network is used: the linker
 * sends pki_http_fetch() here. Every signature on a status passes, as its server could sign anything. */
#include "cms/cades/authority.h"
#include "cms/cades/oids.h"
#include "pki/http.h"
#include "pki/revocation/list.h"
#include "pki/revocation/ocsp.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

#define URL "http://server.invalid/"

FUZZ_WRAP(pki_http_fetch);
FUZZ_WRAP(secret_generate);
FUZZ_WRAP(ASN1_item_verify);
FUZZ_WRAP(X509_CRL_verify);

static GByteArray *answer;
static PkiBundle chain;
static X509 *holder, *issuer;
static CmsCadesOptions stamping;

GByteArray *wrap_pki_http_fetch(G_GNUC_UNUSED const PkiHttpJob *job, G_GNUC_UNUSED GError **error)
{
    return g_byte_array_append(g_byte_array_new(), answer->data, answer->len);
}

/* The nonce of key_seeds.py. */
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

    chain = fuzz_bundle("chain.pem");
    holder = chain.certs->pdata[0];
    issuer = chain.certs->pdata[1];
    pki_trust_add_anchor(trust, issuer);
    stamping = (CmsCadesOptions){CMS_CADES_T, .authority = URL, .authority_digest = "sha256", .trust = trust};
}

/* Here ERROR_SYSTEM is right, as the server may do better next time. */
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
    bool stamped =
        cms_authority_stamp(out, CMS_OID_SIGNATURE_STAMP, &subject, NULL, &stamping, NULL, &at, &error);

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

static void read_list(void)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(PkiList) list = pki_list_parse(answer->data, answer->len, &error);
    bool stated = list && pki_list_status(list, holder, issuer, &error) != PKI_STATUS_UNKNOWN;

    note(stated, error);
}

void fuzz_one(const uint8_t *data, size_t size)
{
    answer = g_byte_array_append(g_byte_array_new(), data, size);
    ask_for_stamp();
    ask_responder();
    read_list();
    g_byte_array_unref(answer);
}
