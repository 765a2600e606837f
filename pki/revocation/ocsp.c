#include "pki/revocation/ocsp.h"

#include "asn/writer.h"
#include "base/budget.h"
#include "base/http_client.h"
#include "crypto/dstu/dstu.h"
#include "pki/cert/usage.h"

#include <openssl/ocsp.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_BASICRESP, OCSP_BASICRESP_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_RESPONSE, OCSP_RESPONSE_free)

enum {
    LIFETIME_IF_UNSTATED = 60 * 60,
    MAX_ANSWER_SIZE = 256 << 10,
    MAX_RESPONDERS = 8, /* to try for one answer */
    CERT_ID_DEPTH = 5,  /* OCSPRequest, TBSRequest, requestList, Request, CertID */
    OID_TEXT_SIZE = 128,
};

/* How the CertID in a request is written. */
typedef struct {
    int digest;           /* its NID */
    bool omit_parameters; /* the AlgorithmIdentifier has no parameters, instead of NULL parameters */
} CertIdForm;

/* The CertID digest to try first, by the OID arc of the issuer's signature algorithm. jkurwa's strict mode
 * and UAPKI expect this digest in an answer, and a responder answers with the CertID of the request. */
static const struct {
    const char *arc, *digest_oid;
} preferred_digests[] = {
    {DSTU_ARC "3.", DSTU_HASH_OID},
};

/* The issuerNameHash and issuerKeyHash of a CertID. */
typedef struct {
    uint8_t name[EVP_MAX_MD_SIZE], key[EVP_MAX_MD_SIZE];
    unsigned size;
} IssuerHashes;

static AsnBytes bytes_of(const ASN1_STRING *string)
{
    return (AsnBytes){ASN1_STRING_get0_data(string), ASN1_STRING_length(string)};
}

/* We do not use OCSP_cert_to_id(), because it refuses the digests of a provider on OpenSSL 4.0. */
static bool hash_issuer(const ASN1_OBJECT *algorithm, X509 *cert, X509 *issuer, IssuerHashes *out)
{
    char oid[OID_TEXT_SIZE] = "";

    OBJ_obj2txt(oid, sizeof oid, algorithm, 1);
    ERR_set_mark();
    g_autoptr(EVP_MD) digest = EVP_MD_fetch(NULL, oid, NULL);
    bool done = digest && X509_NAME_digest(X509_get_issuer_name(cert), digest, out->name, &out->size)
        && X509_pubkey_digest(issuer, digest, out->key, &out->size) && out->size > 0;
    ERR_pop_to_mark();
    return done;
}

/* RFC 6960 4.1.1. We write the request ourselves, because OpenSSL always gives the digest NULL parameters. */
static GBytes *make_request(X509 *cert, X509 *issuer, CertIdForm form, GError **error)
{
    const ASN1_OBJECT *algorithm = OBJ_nid2obj(form.digest);
    g_autoptr(AsnWriter) out = asn_writer_new();
    IssuerHashes hashes;
    uint8_t *serial_der = NULL;
    int serial_size = hash_issuer(algorithm, cert, issuer, &hashes)
        ? i2d_ASN1_INTEGER(X509_get0_serialNumber(cert), &serial_der)
        : 0;

    if (serial_size <= 0)
        return fail_null(error, ERROR_NO_STATUS, "cannot make the request");
    for (int i = 0; i < CERT_ID_DEPTH; i++)
        asn_open(out, ASN_SEQUENCE);
    asn_open(out, ASN_SEQUENCE);
    asn_write_string(out, ASN_OID, (AsnBytes){OBJ_get0_data(algorithm), OBJ_length(algorithm)});
    if (!form.omit_parameters)
        asn_write_null(out);
    asn_close(out);
    asn_write_octets(out, (AsnBytes){hashes.name, hashes.size});
    asn_write_octets(out, (AsnBytes){hashes.key, hashes.size});
    asn_write_raw(out, (AsnBytes){serial_der, serial_size});
    OPENSSL_free(serial_der);
    for (int i = 0; i < CERT_ID_DEPTH; i++)
        asn_close(out);
    return asn_writer_copy(out);
}

static GBytes *unwrap(const GByteArray *body, bool *overloaded, GError **error)
{
    const uint8_t *in = body->data;
    g_autoptr(OCSP_RESPONSE) response = in ? d2i_OCSP_RESPONSE(NULL, &in, body->len) : NULL;

    *overloaded = response
        && (OCSP_response_status(response) == OCSP_RESPONSE_STATUS_TRYLATER
            || OCSP_response_status(response) == OCSP_RESPONSE_STATUS_INTERNALERROR);
    if (response && OCSP_response_status(response) != OCSP_RESPONSE_STATUS_SUCCESSFUL)
        return fail_null(error, ERROR_NO_STATUS, "the responder says \"%s\"",
                         OCSP_response_status_str(OCSP_response_status(response)));

    g_autoptr(OCSP_BASICRESP) basic = response ? OCSP_response_get1_basic(response) : NULL;
    uint8_t *der = NULL;
    int size = basic ? i2d_OCSP_BASICRESP(basic, &der) : 0;
    GBytes *bytes =
        size > 0 ? g_bytes_new(der, size) : fail_null(error, ERROR_NO_STATUS, "it is not an OCSP answer");
    OPENSSL_free(der);
    return bytes;
}

static OCSP_BASICRESP *parse(GBytes *basic_response)
{
    size_t size;
    const uint8_t *der = g_bytes_get_data(basic_response, &size);

    return der ? d2i_OCSP_BASICRESP(NULL, &der, (long)size) : NULL;
}

/* The CertID in the answer may use any digest. */
static OCSP_SINGLERESP *find_single(OCSP_BASICRESP *basic, X509 *cert, X509 *issuer)
{
    for (int i = 0; i < OCSP_resp_count(basic); i++) {
        OCSP_SINGLERESP *single = OCSP_resp_get0(basic, i);
        OCSP_CERTID *stated = (OCSP_CERTID *)OCSP_SINGLERESP_get0_id(single);
        ASN1_OCTET_STRING *name_hash, *key_hash;
        ASN1_OBJECT *algorithm;
        ASN1_INTEGER *serial;
        IssuerHashes hashes;

        if (OCSP_id_get0_info(&name_hash, &algorithm, &key_hash, &serial, stated)
            && ASN1_INTEGER_cmp(serial, X509_get0_serialNumber(cert)) == 0
            && hash_issuer(algorithm, cert, issuer, &hashes)
            && asn_bytes_equal(bytes_of(name_hash), (AsnBytes){hashes.name, hashes.size})
            && asn_bytes_equal(bytes_of(key_hash), (AsnBytes){hashes.key, hashes.size}))
            return single;
    }
    return NULL;
}

static bool has_status_for(GBytes *basic_response, X509 *cert, X509 *issuer)
{
    g_autoptr(OCSP_BASICRESP) basic = basic_response ? parse(basic_response) : NULL;
    OCSP_SINGLERESP *single = basic ? find_single(basic, cert, issuer) : NULL;

    return single && OCSP_single_get0_status(single, NULL, NULL, NULL, NULL) != V_OCSP_CERTSTATUS_UNKNOWN;
}

/* The digest of the certificate's own signature, unless it is one of SHA-1 and SHA-2. */
static int national_digest(X509 *cert)
{
    char oid[OID_TEXT_SIZE] = "";
    int nid = NID_undef;

    if (!OBJ_find_sigid_algs(X509_get_signature_nid(cert), &nid, NULL) || nid == NID_undef)
        return NID_undef;
    OBJ_obj2txt(oid, sizeof oid, OBJ_nid2obj(nid), 1);
    /* 2.999 is the arc for examples. No other software knows the OIDs that our provider has there. */
    return g_str_has_prefix(OBJ_nid2sn(nid), "SHA") || g_str_has_prefix(oid, "2.999.")
            || !EVP_get_digestbynid(nid)
        ? NID_undef
        : nid;
}

static int preferred_digest(X509 *cert)
{
    char oid[OID_TEXT_SIZE] = "";

    OBJ_obj2txt(oid, sizeof oid, X509_get0_tbs_sigalg(cert)->algorithm, 1);
    for (size_t i = 0; i < G_N_ELEMENTS(preferred_digests); i++)
        if (g_str_has_prefix(oid, preferred_digests[i].arc))
            return OBJ_txt2nid(preferred_digests[i].digest_oid);
    return NID_undef;
}

/* RFC 5019 asks for SHA-1, but a national responder may know certificates by its own digest alone. */
GBytes *pki_ocsp_fetch(const char *url, X509 *cert, X509 *issuer, long seconds, const atomic_bool *cancelled,
                       bool *reached, GError **error)
{
    const CertIdForm forms[] = {
        {preferred_digest(cert), .omit_parameters = true}, {NID_sha1}, {national_digest(cert)}, {0}};
    int64_t half_time = g_get_monotonic_time() + seconds * G_TIME_SPAN_SECOND / 2;

    *reached = false;
    for (const CertIdForm *form = forms[0].digest ? forms : forms + 1;; form++) {
        g_autoptr(GError) cause = NULL;
        g_autoptr(GBytes) request = make_request(cert, issuer, *form, &cause);
        HttpRequest job = {url, request, "application/ocsp-request", MAX_ANSWER_SIZE, seconds, cancelled};
        g_autoptr(GByteArray) body = request ? http_fetch(&job, &cause) : NULL;

        /* A responder may reject the national form of the CertID with an HTTP error, so try the next form. Do
         * not try again after a slow failure, which would double the wait. */
        if (!body && form == forms && g_get_monotonic_time() < half_time)
            continue;
        if (!body) {
            g_propagate_error(error, g_steal_pointer(&cause));
            return NULL;
        }

        bool overloaded;
        g_autoptr(GBytes) basic = unwrap(body, &overloaded, form[1].digest ? NULL : error);
        *reached = *reached || !overloaded;
        if (!form[1].digest || has_status_for(basic, cert, issuer))
            return g_steal_pointer(&basic);
    }
}

static bool is_signed_by(const OCSP_BASICRESP *basic, X509 *signer)
{
    EVP_PKEY *key = X509_get0_pubkey(signer);

    return key
        && ASN1_item_verify(ASN1_ITEM_rptr(OCSP_RESPDATA), OCSP_resp_get0_tbs_sigalg(basic),
                            OCSP_resp_get0_signature(basic), OCSP_resp_get0_respdata(basic), key)
        == 1;
}

static bool is_certified(X509 *responder, X509 *issuer, int64_t at)
{
    X509_STORE *store = X509_STORE_new();
    X509_STORE_CTX *context = X509_STORE_CTX_new();
    bool certified = store && context && X509_STORE_add_cert(store, issuer)
        && X509_STORE_CTX_init(context, store, responder, NULL);

    if (certified) {
        X509_STORE_CTX_set_flags(context, X509_V_FLAG_PARTIAL_CHAIN);
        X509_STORE_CTX_set_time(context, 0, at);
        X509_STORE_CTX_set_verify_cb(context, pki_cert_excuse_extensions);
        certified = X509_verify_cert(context) == 1;
    }
    X509_STORE_CTX_free(context);
    X509_STORE_free(store);
    return certified;
}

/* RFC 6960 4.2.2.2: the signer must be the issuer itself, or a responder that the issuer has certified for
 * OCSPSigning. Unlike OCSP_basic_verify(), we do not find the signer by the ResponderID, because Ukrainian
 * responders hash their key with GOST 34.311. */
static bool is_authorised(const OCSP_BASICRESP *basic, const PkiOcspCheck *check)
{
    const STACK_OF(X509) *carried = OCSP_resp_get0_certs(basic);
    int64_t at = check->archived ? pki_time(OCSP_resp_get0_produced_at(basic)) : time(NULL);
    g_autoptr(GPtrArray) candidates = g_ptr_array_new();
    unsigned tried = 0;

    for (int i = 0; i < sk_X509_num(carried); i++)
        g_ptr_array_add(candidates, sk_X509_value(carried, i));
    if (check->responders)
        g_ptr_array_extend(candidates, (GPtrArray *)check->responders, NULL, NULL);
    for (unsigned i = 0; i < candidates->len && tried < MAX_RESPONDERS; i++) {
        X509 *responder = candidates->pdata[i];

        if (!pki_cert_states_purpose(responder, XKU_OCSP_SIGN)
            || X509_check_issued(check->issuer, responder) != X509_V_OK)
            continue;
        /* Only archived answers count against the signature budget. A fetched answer is shared between
         * messages, and the budget for fetches already limits the work on it. */
        if (check->archived && !budget_spend(BUDGET_SIGNATURES, 2, NULL))
            return false;
        if (is_certified(responder, check->issuer, at) && is_signed_by(basic, responder))
            return true;
        tried++;
    }
    return (!check->archived || budget_spend(BUDGET_SIGNATURES, 1, NULL))
        && is_signed_by(basic, check->issuer);
}

bool pki_ocsp_statement(GBytes *basic_response, const PkiOcspCheck *check, PkiStatement *statement,
                        GError **error)
{
    g_autoptr(OCSP_BASICRESP) basic = parse(basic_response);
    OCSP_SINGLERESP *single = basic ? find_single(basic, check->cert, check->issuer) : NULL;
    ASN1_GENERALIZEDTIME *revoked = NULL, *this_update = NULL, *next_update = NULL;
    int reason = OCSP_REVOKED_STATUS_NOSTATUS;

    if (!single)
        return fail(error, ERROR_NO_STATUS, "it is about another certificate");
    if (!is_authorised(basic, check))
        return fail(error, ERROR_NO_STATUS, "it is not signed by the issuer or its responder");

    int status = OCSP_single_get0_status(single, &reason, &revoked, &this_update, &next_update);
    *statement = (PkiStatement){PKI_STATUS_GOOD, pki_period(this_update, next_update, LIFETIME_IF_UNSTATED)};
    if (status == V_OCSP_CERTSTATUS_REVOKED)
        pki_statement_revoke(statement, reason == OCSP_REVOKED_STATUS_CERTIFICATEHOLD, revoked,
                             OCSP_SINGLERESP_get1_ext_d2i(single, NID_invalidity_date, NULL, NULL));
    return status == V_OCSP_CERTSTATUS_GOOD || status == V_OCSP_CERTSTATUS_REVOKED
        || fail(error, ERROR_NO_STATUS, "the responder does not know the certificate");
}
