#include "pki/revocation/crl_set.h"

#include "pki/revocation/location.h"

typedef struct {
    PkiVerifiedCrl *crl;
    char *source;
    bool restored;
    bool verified;          /* it has passed pki_verified_crl_check() */
    PkiStatement statement; /* what this CRL alone says about the certificate */
    GError *no_statement;   /* if it says nothing, the reason; otherwise NULL */
} Member;

struct PkiCrlSet {
    X509 *cert, *issuer;
    GPtrArray *members;
};

static void member_free(void *data)
{
    Member *member = data;

    pki_verified_crl_unref(member->crl);
    g_free(member->source);
    g_clear_error(&member->no_statement);
    g_free(member);
}

PkiCrlSet *pki_crl_set_new(X509 *cert, X509 *issuer)
{
    PkiCrlSet set = {cert, issuer, g_ptr_array_new_with_free_func(member_free)};

    return g_memdup2(&set, sizeof set);
}

void pki_crl_set_free(PkiCrlSet *set)
{
    g_ptr_array_unref(set->members);
    g_free(set);
}

void pki_crl_set_add(PkiCrlSet *set, PkiVerifiedCrl *crl, const char *source, bool restored)
{
    Member member = {pki_verified_crl_ref(crl), g_strdup(source), restored};

    member.verified =
        pki_verified_crl_statement(crl, set->cert, set->issuer, &member.statement, &member.no_statement)
        || pki_verified_crl_check(crl, set->issuer, NULL);
    g_ptr_array_add(set->members, g_memdup2(&member, sizeof member));
}

static bool is_complete(const Member *member)
{
    return !member->no_statement && !pki_verified_crl_is_delta(member->crl);
}

static bool is_current_delta(const Member *member)
{
    return member->verified && pki_verified_crl_is_delta(member->crl)
        && pki_period_check(pki_verified_crl_period(member->crl), NULL);
}

static bool is_preferred(const Member *delta, const Member *other)
{
    return delta->restored != other->restored ? other->restored
                                              : pki_verified_crl_is_newer(delta->crl, other->crl);
}

static const Member *best_delta(const PkiCrlSet *set, const Member *base)
{
    const Member *best = NULL;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *delta = set->members->pdata[i];

        if (is_current_delta(delta) && pki_verified_crl_applies_to(delta->crl, base->crl)
            && (!best || is_preferred(delta, best)))
            best = delta;
    }
    return best;
}

static bool expects_delta(const PkiCrlSet *set, const Member *base)
{
    return X509_get_ext_by_NID(set->cert, NID_freshest_crl, -1) >= 0
        || X509_CRL_get_ext_by_NID(pki_verified_crl_x509(base->crl), NID_freshest_crl, -1) >= 0;
}

/* RFC 5280 6.3.3 (i) to (k). A delta CRL can remove only a hold. By 5.3.1, any other entry is removed only
 * after its certificate has expired. */
static PkiStatement apply_delta(const PkiCrlSet *set, const Member *base, const Member *delta)
{
    PkiStatement statement = base->statement;

    if (statement.status == PKI_STATUS_REVOKED)
        return statement;
    if (!delta->no_statement)
        return delta->statement;
    if (pki_verified_crl_removes(delta->crl, set->cert))
        statement.status = PKI_STATUS_GOOD;
    statement.period = pki_verified_crl_period(delta->crl);
    return statement;
}

/* The status according to one CRL of the set, with its delta CRL applied. *latest is set to the newer of the
 * two.
 *
 * Active Directory gives the same number to a complete CRL and to the delta CRL that it issues at the same
 * time. Such a delta CRL adds nothing, but it shows that no delta CRL is missing. */
static PkiStatus member_status(const PkiCrlSet *set, const Member *member, const PkiVerifiedCrl **latest,
                               GError **error)
{
    const Member *delta = is_complete(member) ? best_delta(set, member) : NULL;
    bool updates = delta && pki_verified_crl_is_newer(delta->crl, member->crl);
    PkiStatement statement = updates ? apply_delta(set, member, delta) : member->statement;

    *latest = updates ? delta->crl : member->crl;
    if (member->no_statement) {
        error_set(error, ERROR_NO_STATUS, "%s", member->no_statement->message);
        return PKI_STATUS_UNKNOWN;
    }

    PkiStatus status = pki_status_now(statement.status, statement.period, error);
    if (status != PKI_STATUS_GOOD)
        return status;
    if (member->restored)
        error_set(error, ERROR_NO_STATUS,
                  "it was stored before the last restart or reload, and has not been fetched again");
    else if (delta ? delta->restored : expects_delta(set, member))
        error_set(error, ERROR_NO_STATUS, "it needs a current delta CRL, but no matching one is available");
    else
        return status;
    return PKI_STATUS_UNKNOWN;
}

/* Whether a CRL that is newer than `crl_with_hold` shows that the certificate is good. */
static bool is_hold_released(const PkiCrlSet *set, const PkiVerifiedCrl *crl_with_hold)
{
    const PkiVerifiedCrl *latest;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];

        if (member_status(set, member, &latest, NULL) == PKI_STATUS_GOOD
            && pki_verified_crl_is_newer(latest, crl_with_hold))
            return true;
    }
    return false;
}

PkiStatus pki_crl_set_status(const PkiCrlSet *set)
{
    PkiStatus worst = PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];
        const PkiVerifiedCrl *latest;
        PkiStatus status = member_status(set, member, &latest, NULL);

        if (status > worst && (status != PKI_STATUS_HELD || !is_hold_released(set, latest)))
            worst = status;
    }
    return worst;
}

void pki_reasons_add(GString *reasons, const char *source, const GError *cause)
{
    if (cause)
        g_string_append_printf(reasons, "%s%s: %s", reasons->len ? "; " : "", source, cause->message);
}

void pki_crl_set_explain(const PkiCrlSet *set, GString *reasons)
{
    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];
        g_autoptr(GError) cause = NULL;
        const PkiVerifiedCrl *latest;

        if (member->source && member_status(set, member, &latest, &cause) == PKI_STATUS_UNKNOWN)
            pki_reasons_add(reasons, member->source, cause);
    }
}

void pki_crl_set_export(const PkiCrlSet *set, PkiValidationData *validation_data)
{
    bool known = pki_crl_set_status(set) != PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];

        if (known || !(member->restored || expects_delta(set, member)))
            pki_validation_data_add_verified_crl(validation_data, member->crl);
    }
}

bool pki_crl_set_has_complete(const PkiCrlSet *set)
{
    for (unsigned i = 0; i < set->members->len; i++)
        if (is_complete(set->members->pdata[i]))
            return true;
    return false;
}

bool pki_crl_set_needs_delta(const PkiCrlSet *set)
{
    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *base = set->members->pdata[i];
        const Member *delta = is_complete(base) ? best_delta(set, base) : NULL;

        if (delta && !delta->restored)
            return false;
    }
    return pki_crl_set_status(set) != PKI_STATUS_REVOKED;
}

GENERAL_NAMES *pki_crl_set_delta_points(const PkiCrlSet *set)
{
    GENERAL_NAMES *names = pki_location_points(X509_get_ext_d2i(set->cert, NID_freshest_crl, NULL, NULL));

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *base = set->members->pdata[i];
        g_autoptr(GENERAL_NAMES) more = is_complete(base) ? pki_location_points(X509_CRL_get_ext_d2i(
                                            pki_verified_crl_x509(base->crl), NID_freshest_crl, NULL, NULL))
                                                          : NULL;

        while (names && sk_GENERAL_NAME_num(more) > 0)
            sk_GENERAL_NAME_push(names, sk_GENERAL_NAME_shift(more));
    }
    return names;
}

const PkiVerifiedCrl *pki_crl_set_delta_with_newer_base(const PkiCrlSet *set, const PkiVerifiedCrl *crl)
{
    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *delta = set->members->pdata[i];

        if (is_current_delta(delta) && pki_verified_crl_is_newer(delta->crl, crl)
            && !pki_verified_crl_applies_to(delta->crl, crl))
            return delta->crl;
    }
    return NULL;
}
