#include "pki/revocation/crl.h"

#include "pki/cert/set.h"
#include "pki/keyfile/crl.h"
#include "pki/revocation/location.h"

#include <openssl/pem.h>

enum {
    LIFETIME_IF_UNSTATED = 7 * 24 * 60 * 60
};

struct PkiVerifiedCrl {
    X509_CRL *x509;
    ISSUING_DIST_POINT *scope;          /* may be NULL */
    ASN1_INTEGER *number, *base_number; /* may be NULL; only a delta CRL has a base number */
    PkiPeriod period;
    bool understood, is_delta;
    GMutex lock;                       /* protects the two sets */
    GHashTable *signers, *non_signers; /* issuer certificates whose key does, or does not, verify it */
};

static bool are_understood(const STACK_OF(X509_EXTENSION) *extensions)
{
    for (int i = 0; i < sk_X509_EXTENSION_num(extensions); i++) {
        X509_EXTENSION *extension = sk_X509_EXTENSION_value(extensions, i);

        switch (OBJ_obj2nid(X509_EXTENSION_get_object(extension))) {
        case NID_authority_key_identifier:
        case NID_certificate_issuer:
        case NID_crl_number:
        case NID_crl_reason:
        case NID_delta_crl:
        case NID_freshest_crl:
        case NID_invalidity_date:
        case NID_issuing_distribution_point:
            break;
        default:
            if (X509_EXTENSION_get_critical(extension))
                return false;
        }
    }
    return true;
}

PkiVerifiedCrl *pki_verified_crl_new(X509_CRL *x509)
{
    PkiVerifiedCrl *crl = g_atomic_rc_box_new0(PkiVerifiedCrl);
    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(x509);
    int critical;

    X509_CRL_up_ref(x509);
    crl->x509 = x509;
    crl->scope = X509_CRL_get_ext_d2i(x509, NID_issuing_distribution_point, &critical, NULL);
    crl->period =
        pki_period(X509_CRL_get0_lastUpdate(x509), X509_CRL_get0_nextUpdate(x509), LIFETIME_IF_UNSTATED);
    crl->number = X509_CRL_get_ext_d2i(x509, NID_crl_number, NULL, NULL);
    crl->base_number = X509_CRL_get_ext_d2i(x509, NID_delta_crl, NULL, NULL);
    crl->is_delta = pki_crl_is_delta(x509);
    crl->understood = (crl->scope || critical == -1) && are_understood(X509_CRL_get0_extensions(x509));
    for (int i = 0; crl->understood && i < sk_X509_REVOKED_num(entries); i++)
        crl->understood = are_understood(X509_REVOKED_get0_extensions(sk_X509_REVOKED_value(entries, i)));
    /* Sort now. Otherwise OpenSSL sorts at the first search, while other threads may be reading. */
    sk_X509_REVOKED_sort(entries);
    g_mutex_init(&crl->lock);
    crl->signers = pki_cert_set_new();
    crl->non_signers = pki_cert_set_new();
    ERR_clear_error();
    return crl;
}

static int no_password(G_GNUC_UNUSED char *buffer, G_GNUC_UNUSED int size, G_GNUC_UNUSED int writing,
                       G_GNUC_UNUSED void *data)
{
    return -1;
}

PkiVerifiedCrl *pki_verified_crl_parse(const uint8_t *der, size_t size, GError **error)
{
    g_autoptr(BIO) text = der ? BIO_new_mem_buf(der, (int)size) : NULL;
    X509_CRL *x509 = text ? d2i_X509_CRL(NULL, &der, size) : NULL;

    if (text && !x509)
        x509 = PEM_read_bio_X509_CRL(text, NULL, no_password, NULL);
    if (!x509)
        return fail_null(error, ERROR_NO_STATUS, "it is not a revocation list");

    PkiVerifiedCrl *crl = pki_verified_crl_new(x509);
    X509_CRL_free(x509);
    return crl;
}

static void clear(void *data)
{
    PkiVerifiedCrl *crl = data;

    X509_CRL_free(crl->x509);
    ISSUING_DIST_POINT_free(crl->scope);
    ASN1_INTEGER_free(crl->number);
    ASN1_INTEGER_free(crl->base_number);
    g_mutex_clear(&crl->lock);
    g_hash_table_unref(crl->signers);
    g_hash_table_unref(crl->non_signers);
}

PkiVerifiedCrl *pki_verified_crl_ref(PkiVerifiedCrl *crl)
{
    return g_atomic_rc_box_acquire(crl);
}

void pki_verified_crl_unref(PkiVerifiedCrl *crl)
{
    if (crl)
        g_atomic_rc_box_release_full(crl, clear);
}

X509_CRL *pki_verified_crl_x509(const PkiVerifiedCrl *crl)
{
    return crl->x509;
}

GBytes *pki_verified_crl_encode(const PkiVerifiedCrl *crl)
{
    uint8_t *der = NULL;
    int size = i2d_X509_CRL(crl->x509, &der);

    if (size <= 0)
        g_error("out of memory");

    GBytes *bytes = g_bytes_new(der, size);
    OPENSSL_free(der);
    return bytes;
}

PkiPeriod pki_verified_crl_period(const PkiVerifiedCrl *crl)
{
    return crl->period;
}

bool pki_verified_crl_names_issuer(const PkiVerifiedCrl *crl, X509 *issuer)
{
    return X509_NAME_cmp(X509_CRL_get_issuer(crl->x509), X509_get_subject_name(issuer)) == 0;
}

static bool is_signed_by(PkiVerifiedCrl *crl, X509 *issuer)
{
    g_mutex_lock(&crl->lock);
    bool verified = g_hash_table_contains(crl->signers, issuer);

    if (!verified && !g_hash_table_contains(crl->non_signers, issuer)) {
        verified = X509_CRL_verify(crl->x509, X509_get0_pubkey(issuer)) == 1;
        pki_cert_set_add(verified ? crl->signers : crl->non_signers, issuer);
    }
    g_mutex_unlock(&crl->lock);
    return verified;
}

bool pki_verified_crl_check(PkiVerifiedCrl *crl, X509 *issuer, GError **error)
{
    if (!pki_verified_crl_names_issuer(crl, issuer) || !is_signed_by(crl, issuer))
        return fail(error, ERROR_NO_STATUS, "it is not signed by the issuer");
    if (!(X509_get_key_usage(issuer) & KU_CRL_SIGN))
        return fail(error, ERROR_NO_STATUS, "the issuer may not sign revocation lists");
    if (crl->scope && crl->scope->onlyattr > 0)
        return fail(error, ERROR_NO_STATUS, "it is for attribute certificates");
    return crl->understood || fail(error, ERROR_NO_STATUS, "it has an unknown critical extension");
}

bool pki_verified_crl_is_delta(const PkiVerifiedCrl *crl)
{
    return crl->is_delta;
}

/* RFC 5280 5.2.3: the complete and the delta CRLs of one scope share a sequence of numbers. */
static bool share_numbering(const PkiVerifiedCrl *first, const PkiVerifiedCrl *second)
{
    return first->number && second->number && pki_crls_have_same_scope(first->x509, second->x509);
}

bool pki_verified_crl_is_newer(const PkiVerifiedCrl *later, const PkiVerifiedCrl *earlier)
{
    return share_numbering(later, earlier) && ASN1_INTEGER_cmp(later->number, earlier->number) > 0;
}

bool pki_verified_crl_has_newer_base(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *earlier)
{
    return delta->base_number && earlier->base_number
        && ASN1_INTEGER_cmp(delta->base_number, earlier->base_number) > 0;
}

bool pki_verified_crl_applies_to(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *complete)
{
    return delta->base_number && share_numbering(delta, complete)
        && ASN1_INTEGER_cmp(delta->base_number, complete->number) <= 0;
}

/* RFC 5280 6.3.3 (b)(2)(i). A distribution point that has the issuer's name also matches, which covers
 * certificates that name no distribution point. */
static bool is_distribution_point_of(const DIST_POINT_NAME *point, X509 *cert)
{
    g_autoptr(GENERAL_NAMES) own =
        pki_location_points(X509_get_ext_d2i(cert, NID_crl_distribution_points, NULL, NULL));

    for (int i = 0; point->type == 0 && i < sk_GENERAL_NAME_num(point->name.fullname); i++) {
        GENERAL_NAME *name = sk_GENERAL_NAME_value(point->name.fullname, i);

        if (name->type == GEN_DIRNAME && X509_NAME_cmp(name->d.dirn, X509_get_issuer_name(cert)) == 0)
            return true;
        for (int j = 0; j < sk_GENERAL_NAME_num(own); j++)
            if (pki_location_equal(name, sk_GENERAL_NAME_value(own, j)))
                return true;
    }
    return false;
}

/* Whether the certificate is in the CRL's scope, so that the CRL would list it if it were revoked. */
static bool covers(const PkiVerifiedCrl *crl, X509 *cert)
{
    const ISSUING_DIST_POINT *scope = crl->scope;
    bool is_ca = X509_get_extension_flags(cert) & EXFLAG_CA;

    if (!scope)
        return true;
    return !scope->onlysomereasons && (is_ca ? scope->onlyuser : scope->onlyCA) <= 0
        && (!scope->distpoint || is_distribution_point_of(scope->distpoint, cert));
}

static bool is_hold(const X509_REVOKED *entry)
{
    ASN1_ENUMERATED *reason = X509_REVOKED_get_ext_d2i(entry, NID_crl_reason, NULL, NULL);
    bool hold = reason && ASN1_ENUMERATED_get(reason) == CRL_REASON_CERTIFICATE_HOLD;

    ASN1_ENUMERATED_free(reason);
    return hold;
}

bool pki_verified_crl_statement(PkiVerifiedCrl *crl, X509 *cert, X509 *issuer, PkiStatement *statement,
                                GError **error)
{
    X509_REVOKED *entry = NULL;

    if (!pki_verified_crl_check(crl, issuer, error))
        return false;
    *statement = (PkiStatement){PKI_STATUS_GOOD, crl->period};
    if (X509_CRL_get0_by_cert(crl->x509, &entry, cert) != PKI_CRL_LISTED)
        return (!crl->is_delta && covers(crl, cert))
            || fail(error, ERROR_NO_STATUS,
                    "it does not cover this certificate in full: it is a delta CRL, or it is limited to "
                    "other certificates or to some revocation reasons");
    pki_statement_revoke(statement, is_hold(entry), X509_REVOKED_get0_revocationDate(entry),
                         X509_REVOKED_get_ext_d2i(entry, NID_invalidity_date, NULL, NULL));
    return true;
}

bool pki_verified_crl_removes(const PkiVerifiedCrl *delta, X509 *cert)
{
    return X509_CRL_get0_by_cert(delta->x509, NULL, cert) == PKI_CRL_REMOVED && covers(delta, cert);
}
