#include "pki/revocation/list.h"

#include "pki/cert_set.h"

#include <openssl/pem.h>

enum {
    LIFETIME_IF_UNSTATED = 7 * 24 * 60 * 60
};

struct PkiList {
    X509_CRL *crl;
    ISSUING_DIST_POINT *scope; /* may be NULL */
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

PkiList *pki_list_new(X509_CRL *crl)
{
    PkiList *list = g_atomic_rc_box_new0(PkiList);
    STACK_OF(X509_REVOKED) *entries = X509_CRL_get_REVOKED(crl);
    int critical;

    X509_CRL_up_ref(crl);
    list->crl = crl;
    list->scope = X509_CRL_get_ext_d2i(crl, NID_issuing_distribution_point, &critical, NULL);
    list->period =
        pki_period(X509_CRL_get0_lastUpdate(crl), X509_CRL_get0_nextUpdate(crl), LIFETIME_IF_UNSTATED);
    list->is_delta = X509_CRL_get_ext_by_NID(crl, NID_delta_crl, -1) >= 0;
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

PkiList *pki_list_parse(const uint8_t *der, size_t size, GError **error)
{
    g_autoptr(BIO) text = der ? BIO_new_mem_buf(der, (int)size) : NULL;
    X509_CRL *crl = text ? d2i_X509_CRL(NULL, &der, size) : NULL;

    if (text && !crl)
        crl = PEM_read_bio_X509_CRL(text, NULL, no_password, NULL);
    if (!crl)
        return fail_null(error, ERROR_NO_STATUS, "it is not a revocation list");

    PkiList *list = pki_list_new(crl);
    X509_CRL_free(crl);
    return list;
}

static void clear(void *data)
{
    PkiList *list = data;

    X509_CRL_free(list->crl);
    ISSUING_DIST_POINT_free(list->scope);
    g_mutex_clear(&list->lock);
    g_hash_table_unref(list->signers);
    g_hash_table_unref(list->strangers);
}

PkiList *pki_list_ref(PkiList *list)
{
    return g_atomic_rc_box_acquire(list);
}

void pki_list_unref(PkiList *list)
{
    if (list)
        g_atomic_rc_box_release_full(list, clear);
}

X509_CRL *pki_list_crl(const PkiList *list)
{
    return list->crl;
}

PkiPeriod pki_list_period(const PkiList *list)
{
    return list->period;
}

bool pki_list_names_issuer(const PkiList *list, X509 *issuer)
{
    return X509_NAME_cmp(X509_CRL_get_issuer(list->crl), X509_get_subject_name(issuer)) == 0;
}

static bool is_signed_by(PkiList *list, X509 *issuer)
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

bool pki_list_check(PkiList *list, X509 *issuer, GError **error)
{
    if (!pki_list_names_issuer(list, issuer) || !is_signed_by(list, issuer))
        return fail(error, ERROR_NO_STATUS, "it is not signed by the issuer");
    if (!(X509_get_key_usage(issuer) & KU_CRL_SIGN))
        return fail(error, ERROR_NO_STATUS, "the issuer may not sign revocation lists");
    if (list->scope && list->scope->onlyattr > 0)
        return fail(error, ERROR_NO_STATUS, "it is for attribute certificates");
    return list->understood || fail(error, ERROR_NO_STATUS, "it has an unknown critical extension");
}

GENERAL_NAMES *pki_list_points(X509 *cert)
{
    CRL_DIST_POINTS *points = X509_get_ext_d2i(cert, NID_crl_distribution_points, NULL, NULL);
    GENERAL_NAMES *names = sk_GENERAL_NAME_new_null();

    for (int i = 0; names && i < sk_DIST_POINT_num(points); i++) {
        const DIST_POINT *point = sk_DIST_POINT_value(points, i);

        if (!point->distpoint || point->distpoint->type != 0 || point->reasons || point->CRLissuer)
            continue;
        while (sk_GENERAL_NAME_num(point->distpoint->name.fullname) > 0)
            sk_GENERAL_NAME_push(names, sk_GENERAL_NAME_shift(point->distpoint->name.fullname));
    }
    CRL_DIST_POINTS_free(points);
    return names;
}

/* RFC 5280 6.3.3 (b)(2)(i). The issuer's name stands for the point of a certificate that names none. */
static bool is_point_of(const DIST_POINT_NAME *point, X509 *cert)
{
    g_autoptr(GENERAL_NAMES) own = pki_list_points(cert);

    for (int i = 0; point->type == 0 && i < sk_GENERAL_NAME_num(point->name.fullname); i++) {
        GENERAL_NAME *name = sk_GENERAL_NAME_value(point->name.fullname, i);

        if (name->type == GEN_DIRNAME && X509_NAME_cmp(name->d.dirn, X509_get_issuer_name(cert)) == 0)
            return true;
        for (int j = 0; j < sk_GENERAL_NAME_num(own); j++)
            if (GENERAL_NAME_cmp(name, sk_GENERAL_NAME_value(own, j)) == 0)
                return true;
    }
    return false;
}

/* Whether the certificate would be on the list if it were revoked. */
static bool covers(const PkiList *list, X509 *cert)
{
    const ISSUING_DIST_POINT *scope = list->scope;
    bool is_ca = X509_get_extension_flags(cert) & EXFLAG_CA;

    if (list->is_delta || !scope)
        return !list->is_delta;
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

bool pki_list_statement(PkiList *list, X509 *cert, X509 *issuer, PkiStatement *statement, GError **error)
{
    X509_REVOKED *entry = NULL;

    if (!pki_list_check(list, issuer, error))
        return false;
    *statement = (PkiStatement){PKI_STATUS_GOOD, list->period};
    /* 2 stands for removeFromCRL; any other reason revokes, known or not. */
    if (X509_CRL_get0_by_cert(list->crl, &entry, cert) != 1)
        return covers(list, cert)
            || fail(error, ERROR_NO_STATUS, "it does not cover this certificate in full");
    pki_statement_revoke(statement, is_hold(entry), X509_REVOKED_get0_revocationDate(entry),
                         X509_REVOKED_get_ext_d2i(entry, NID_invalidity_date, NULL, NULL));
    return true;
}

PkiStatus pki_list_status(PkiList *list, X509 *cert, X509 *issuer, GError **error)
{
    PkiStatement statement;

    return pki_list_statement(list, cert, issuer, &statement, error)
        ? pki_status_now(statement.status, statement.period, error)
        : PKI_STATUS_UNKNOWN;
}
