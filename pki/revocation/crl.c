#include "pki/revocation/crl.h"

#include "pki/cert/set.h"
#include "pki/keyfile/crl.h"
#include "pki/revocation/location.h"

#include <openssl/pem.h>

enum {
    LIFETIME_IF_UNSTATED = 7 * 24 * 60 * 60
};

struct PkiVerifiedCrl {
    X509_CRL *crl;
    ISSUING_DIST_POINT *scope;          /* may be NULL */
    ASN1_INTEGER *number, *base_number; /* likewise; the second is of a delta CRL */
    PkiPeriod period;
    bool understood, is_delta;
    GMutex lock;                     /* of the two sets */
    GHashTable *signers, *strangers; /* the issuers whose key does, and does not, verify it */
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

PkiVerifiedCrl *pki_verified_crl_new(X509_CRL *crl)
{
    PkiVerifiedCrl *list = g_atomic_rc_box_new0(PkiVerifiedCrl);
    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl);
    int critical;

    X509_CRL_up_ref(crl);
    list->crl = crl;
    list->scope = X509_CRL_get_ext_d2i(crl, NID_issuing_distribution_point, &critical, NULL);
    list->period =
        pki_period(X509_CRL_get0_lastUpdate(crl), X509_CRL_get0_nextUpdate(crl), LIFETIME_IF_UNSTATED);
    list->number = X509_CRL_get_ext_d2i(crl, NID_crl_number, NULL, NULL);
    list->base_number = X509_CRL_get_ext_d2i(crl, NID_delta_crl, NULL, NULL);
    list->is_delta = pki_crl_is_delta(crl);
    list->understood = (list->scope || critical == -1) && are_understood(X509_CRL_get0_extensions(crl));
    for (int i = 0; list->understood && i < sk_X509_REVOKED_num(entries); i++)
        list->understood = are_understood(X509_REVOKED_get0_extensions(sk_X509_REVOKED_value(entries, i)));
    /* OpenSSL would sort at the first search, when other threads may be reading. */
    sk_X509_REVOKED_sort(entries);
    g_mutex_init(&list->lock);
    list->signers = pki_cert_set_new();
    list->strangers = pki_cert_set_new();
    ERR_clear_error();
    return list;
}

static int no_password(G_GNUC_UNUSED char *buffer, G_GNUC_UNUSED int size, G_GNUC_UNUSED int writing,
                       G_GNUC_UNUSED void *data)
{
    return -1;
}

PkiVerifiedCrl *pki_verified_crl_parse(const uint8_t *der, size_t size, GError **error)
{
    g_autoptr(BIO) text = der ? BIO_new_mem_buf(der, (int)size) : NULL;
    X509_CRL *crl = text ? d2i_X509_CRL(NULL, &der, size) : NULL;

    if (text && !crl)
        crl = PEM_read_bio_X509_CRL(text, NULL, no_password, NULL);
    if (!crl)
        return fail_null(error, ERROR_NO_STATUS, "it is not a revocation list");

    PkiVerifiedCrl *list = pki_verified_crl_new(crl);
    X509_CRL_free(crl);
    return list;
}

static void clear(void *data)
{
    PkiVerifiedCrl *list = data;

    X509_CRL_free(list->crl);
    ISSUING_DIST_POINT_free(list->scope);
    ASN1_INTEGER_free(list->number);
    ASN1_INTEGER_free(list->base_number);
    g_mutex_clear(&list->lock);
    g_hash_table_unref(list->signers);
    g_hash_table_unref(list->strangers);
}

PkiVerifiedCrl *pki_verified_crl_ref(PkiVerifiedCrl *list)
{
    return g_atomic_rc_box_acquire(list);
}

void pki_verified_crl_unref(PkiVerifiedCrl *list)
{
    if (list)
        g_atomic_rc_box_release_full(list, clear);
}

X509_CRL *pki_verified_crl_crl(const PkiVerifiedCrl *list)
{
    return list->crl;
}

GBytes *pki_verified_crl_encode(const PkiVerifiedCrl *list)
{
    uint8_t *der = NULL;
    int size = i2d_X509_CRL(list->crl, &der);

    if (size <= 0)
        g_error("out of memory");

    GBytes *bytes = g_bytes_new(der, size);
    OPENSSL_free(der);
    return bytes;
}

PkiPeriod pki_verified_crl_period(const PkiVerifiedCrl *list)
{
    return list->period;
}

bool pki_verified_crl_names_issuer(const PkiVerifiedCrl *list, X509 *issuer)
{
    return X509_NAME_cmp(X509_CRL_get_issuer(list->crl), X509_get_subject_name(issuer)) == 0;
}

static bool is_signed_by(PkiVerifiedCrl *list, X509 *issuer)
{
    g_mutex_lock(&list->lock);
    bool verified = g_hash_table_contains(list->signers, issuer);

    if (!verified && !g_hash_table_contains(list->strangers, issuer)) {
        verified = X509_CRL_verify(list->crl, X509_get0_pubkey(issuer)) == 1;
        pki_cert_set_add(verified ? list->signers : list->strangers, issuer);
    }
    g_mutex_unlock(&list->lock);
    return verified;
}

bool pki_verified_crl_check(PkiVerifiedCrl *list, X509 *issuer, GError **error)
{
    if (!pki_verified_crl_names_issuer(list, issuer) || !is_signed_by(list, issuer))
        return fail(error, ERROR_NO_STATUS, "it is not signed by the issuer");
    if (!(X509_get_key_usage(issuer) & KU_CRL_SIGN))
        return fail(error, ERROR_NO_STATUS, "the issuer may not sign revocation lists");
    if (list->scope && list->scope->onlyattr > 0)
        return fail(error, ERROR_NO_STATUS, "it is for attribute certificates");
    return list->understood || fail(error, ERROR_NO_STATUS, "it has an unknown critical extension");
}

bool pki_verified_crl_is_delta(const PkiVerifiedCrl *list)
{
    return list->is_delta;
}

/* RFC 5280 5.2.3: the complete and the delta CRLs of one scope share a sequence of numbers. */
static bool are_of_one_series(const PkiVerifiedCrl *first, const PkiVerifiedCrl *second)
{
    return first->number && second->number && pki_crls_have_same_scope(first->crl, second->crl);
}

bool pki_verified_crl_follows(const PkiVerifiedCrl *later, const PkiVerifiedCrl *earlier)
{
    return are_of_one_series(later, earlier) && ASN1_INTEGER_cmp(later->number, earlier->number) > 0;
}

bool pki_verified_crl_moves_on(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *earlier)
{
    return delta->base_number && earlier->base_number
        && ASN1_INTEGER_cmp(delta->base_number, earlier->base_number) > 0;
}

bool pki_verified_crl_builds_on(const PkiVerifiedCrl *delta, const PkiVerifiedCrl *complete)
{
    return delta->base_number && are_of_one_series(delta, complete)
        && ASN1_INTEGER_cmp(delta->base_number, complete->number) <= 0;
}

/* RFC 5280 6.3.3 (b)(2)(i). The issuer's name stands for the point of a certificate that names none. */
static bool is_point_of(const DIST_POINT_NAME *point, X509 *cert)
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

/* Whether the certificate would be on the list if it were revoked. */
static bool covers(const PkiVerifiedCrl *list, X509 *cert)
{
    const ISSUING_DIST_POINT *scope = list->scope;
    bool is_ca = X509_get_extension_flags(cert) & EXFLAG_CA;

    if (!scope)
        return true;
    return !scope->onlysomereasons && (is_ca ? scope->onlyuser : scope->onlyCA) <= 0
        && (!scope->distpoint || is_point_of(scope->distpoint, cert));
}

static bool is_hold(const X509_REVOKED *entry)
{
    ASN1_ENUMERATED *reason = X509_REVOKED_get_ext_d2i(entry, NID_crl_reason, NULL, NULL);
    bool hold = reason && ASN1_ENUMERATED_get(reason) == CRL_REASON_CERTIFICATE_HOLD;

    ASN1_ENUMERATED_free(reason);
    return hold;
}

bool pki_verified_crl_statement(PkiVerifiedCrl *list, X509 *cert, X509 *issuer, PkiStatement *statement,
                                GError **error)
{
    X509_REVOKED *entry = NULL;

    if (!pki_verified_crl_check(list, issuer, error))
        return false;
    *statement = (PkiStatement){PKI_STATUS_GOOD, list->period};
    if (X509_CRL_get0_by_cert(list->crl, &entry, cert) != PKI_CRL_LISTED)
        return (!list->is_delta && covers(list, cert))
            || fail(error, ERROR_NO_STATUS, "it does not cover this certificate in full");
    pki_statement_revoke(statement, is_hold(entry), X509_REVOKED_get0_revocationDate(entry),
                         X509_REVOKED_get_ext_d2i(entry, NID_invalidity_date, NULL, NULL));
    return true;
}

bool pki_verified_crl_releases(const PkiVerifiedCrl *delta, X509 *cert)
{
    return X509_CRL_get0_by_cert(delta->crl, NULL, cert) == PKI_CRL_REMOVED && covers(delta, cert);
}
