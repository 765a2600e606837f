#include "pki/revocation/ocsp.h"

#include <openssl/ocsp.h>

G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_BASICRESP, OCSP_BASICRESP_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_CERTID, OCSP_CERTID_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_REQUEST, OCSP_REQUEST_free)
G_DEFINE_AUTOPTR_CLEANUP_FUNC(OCSP_RESPONSE, OCSP_RESPONSE_free)

enum {
    LIFETIME_IF_UNSTATED = 60 * 60
};

GBytes *pki_ocsp_request(X509 *cert, X509 *issuer, GError **error)
{
    g_autoptr(OCSP_REQUEST) request = OCSP_REQUEST_new();
    OCSP_CERTID *id = OCSP_cert_to_id(EVP_sha1(), cert, issuer);
    uint8_t *der = NULL;

    if (!request || !id || !OCSP_request_add0_id(request, id)) {
        OCSP_CERTID_free(id);
        return fail_null(error, ERROR_NO_STATUS, "cannot make the request");
    }

    int size = i2d_OCSP_REQUEST(request, &der);
    GBytes *bytes =
        size > 0 ? g_bytes_new(der, size) : fail_null(error, ERROR_NO_STATUS, "cannot encode the request");
    OPENSSL_free(der);
    return bytes;
}

/* RFC 6960 4.2.2.2: the issuer itself, or a responder that it has certified for OCSPSigning. */
static bool is_authorised(OCSP_BASICRESP *basic, X509 *issuer)
{
    X509_STORE *store = X509_STORE_new();
    STACK_OF(X509) *known = sk_X509_new_null();
    bool authorised = store && known && sk_X509_push(known, issuer) && X509_STORE_add_cert(store, issuer)
        && X509_STORE_set_flags(store, X509_V_FLAG_PARTIAL_CHAIN)
        && OCSP_basic_verify(basic, known, store, OCSP_NOEXPLICIT) == 1;

    sk_X509_free(known);
    X509_STORE_free(store);
    return authorised;
}

static OCSP_BASICRESP *open_answer(const GByteArray *answer, X509 *issuer, GError **error)
{
    const uint8_t *der = answer->data;
    g_autoptr(OCSP_RESPONSE) response = der ? d2i_OCSP_RESPONSE(NULL, &der, answer->len) : NULL;

    if (response && OCSP_response_status(response) != OCSP_RESPONSE_STATUS_SUCCESSFUL)
        return fail_null(error, ERROR_NO_STATUS, "the responder says \"%s\"",
                         OCSP_response_status_str(OCSP_response_status(response)));

    g_autoptr(OCSP_BASICRESP) basic = response ? OCSP_response_get1_basic(response) : NULL;
    if (!basic)
        return fail_null(error, ERROR_NO_STATUS, "it is not an OCSP answer");
    if (!is_authorised(basic, issuer))
        return fail_null(error, ERROR_NO_STATUS, "it is not signed by the issuer or its responder");
    return g_steal_pointer(&basic);
}

PkiStatus pki_ocsp_read(const GByteArray *answer, X509 *cert, X509 *issuer, PkiPeriod *period, GError **error)
{
    g_autoptr(OCSP_BASICRESP) basic = open_answer(answer, issuer, error);
    g_autoptr(OCSP_CERTID) id = OCSP_cert_to_id(EVP_sha1(), cert, issuer);
    ASN1_GENERALIZEDTIME *this_update = NULL, *next_update = NULL;
    int status = V_OCSP_CERTSTATUS_UNKNOWN, reason = OCSP_REVOKED_STATUS_NOSTATUS;

    if (!basic)
        return PKI_STATUS_UNKNOWN;
    if (!id || !OCSP_resp_find_status(basic, id, &status, &reason, NULL, &this_update, &next_update)) {
        error_set(error, ERROR_NO_STATUS, "it is about another certificate");
        return PKI_STATUS_UNKNOWN;
    }
    *period = pki_period(this_update, next_update, LIFETIME_IF_UNSTATED);
    if (status == V_OCSP_CERTSTATUS_GOOD)
        return PKI_STATUS_GOOD;
    if (status == V_OCSP_CERTSTATUS_REVOKED)
        return reason == OCSP_REVOKED_STATUS_CERTIFICATEHOLD ? PKI_STATUS_HELD : PKI_STATUS_REVOKED;
    error_set(error, ERROR_NO_STATUS, "the responder does not know the certificate");
    return PKI_STATUS_UNKNOWN;
}
