#include "pki/revocation/crl_set.h"

#include "pki/revocation/location.h"

typedef struct {
    PkiVerifiedCrl *list;
    char *source;
    bool recalled;
    bool genuine;           /* the issuer's, and understood */
    PkiStatement statement; /* what it says on its own, */
    GError *silence;        /* or else why it says nothing */
} Member;

struct PkiCrlSet {
    X509 *cert, *issuer;
    GPtrArray *members;
};

static void member_free(void *data)
{
    Member *member = data;

    pki_verified_crl_unref(member->list);
    g_free(member->source);
    g_clear_error(&member->silence);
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

void pki_crl_set_add(PkiCrlSet *set, PkiVerifiedCrl *list, const char *source, bool recalled)
{
    Member member = {pki_verified_crl_ref(list), g_strdup(source), recalled};

    member.genuine =
        pki_verified_crl_statement(list, set->cert, set->issuer, &member.statement, &member.silence)
        || pki_verified_crl_check(list, set->issuer, NULL);
    g_ptr_array_add(set->members, g_memdup2(&member, sizeof member));
}

static bool is_complete(const Member *member)
{
    return !member->silence && !pki_verified_crl_is_delta(member->list);
}

static bool is_current_delta(const Member *member)
{
    return member->genuine && pki_verified_crl_is_delta(member->list)
        && pki_period_check(pki_verified_crl_period(member->list), NULL);
}

static bool outranks(const Member *delta, const Member *other)
{
    return delta->recalled != other->recalled ? other->recalled
                                              : pki_verified_crl_follows(delta->list, other->list);
}

static const Member *best_delta(const PkiCrlSet *set, const Member *base)
{
    const Member *best = NULL;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *delta = set->members->pdata[i];

        if (is_current_delta(delta) && pki_verified_crl_builds_on(delta->list, base->list)
            && (!best || outranks(delta, best)))
            best = delta;
    }
    return best;
}

static bool expects_delta(const PkiCrlSet *set, const Member *base)
{
    return X509_get_ext_by_NID(set->cert, NID_freshest_crl, -1) >= 0
        || X509_CRL_get_ext_by_NID(pki_verified_crl_crl(base->list), NID_freshest_crl, -1) >= 0;
}

/* RFC 5280 6.3.3 (i) to (k). Only a hold can be lifted: by 5.3.1, any other entry goes only once its
 * certificate has expired. */
static PkiStatement updated(const PkiCrlSet *set, const Member *base, const Member *delta)
{
    PkiStatement statement = base->statement;

    if (statement.status == PKI_STATUS_REVOKED)
        return statement;
    if (!delta->silence)
        return delta->statement;
    if (pki_verified_crl_releases(delta->list, set->cert))
        statement.status = PKI_STATUS_GOOD;
    statement.period = pki_verified_crl_period(delta->list);
    return statement;
}

/* *latest is the CRL as of which that holds. Active Directory gives a complete CRL and the delta CRL that it
 * issues with it one number; such a delta CRL adds nothing, but shows that none is missing. */
static PkiStatus status_by(const PkiCrlSet *set, const Member *member, const PkiVerifiedCrl **latest,
                           GError **error)
{
    const Member *delta = is_complete(member) ? best_delta(set, member) : NULL;
    bool updates = delta && pki_verified_crl_follows(delta->list, member->list);
    PkiStatement statement = updates ? updated(set, member, delta) : member->statement;

    *latest = updates ? delta->list : member->list;
    if (member->silence) {
        error_set(error, ERROR_NO_STATUS, "%s", member->silence->message);
        return PKI_STATUS_UNKNOWN;
    }

    PkiStatus status = pki_status_now(statement.status, statement.period, error);
    if (status != PKI_STATUS_GOOD)
        return status;
    if (member->recalled)
        error_set(error, ERROR_NO_STATUS, "it has not been fetched again");
    else if (delta ? delta->recalled : expects_delta(set, member))
        error_set(error, ERROR_NO_STATUS, "it needs a current delta CRL, and none fits it");
    else
        return status;
    return PKI_STATUS_UNKNOWN;
}

/* Whether a later CRL than the one with a hold shows the certificate good. */
static bool is_released(const PkiCrlSet *set, const PkiVerifiedCrl *holding)
{
    const PkiVerifiedCrl *latest;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];

        if (status_by(set, member, &latest, NULL) == PKI_STATUS_GOOD
            && pki_verified_crl_follows(latest, holding))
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
        PkiStatus status = status_by(set, member, &latest, NULL);

        if (status > worst && (status != PKI_STATUS_HELD || !is_released(set, latest)))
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

        if (member->source && status_by(set, member, &latest, &cause) == PKI_STATUS_UNKNOWN)
            pki_reasons_add(reasons, member->source, cause);
    }
}

void pki_crl_set_show(const PkiCrlSet *set, PkiEvidence *evidence)
{
    bool known = pki_crl_set_status(set) != PKI_STATUS_UNKNOWN;

    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *member = set->members->pdata[i];

        if (known || !(member->recalled || expects_delta(set, member)))
            pki_evidence_add_list(evidence, member->list);
    }
}

bool pki_crl_set_has_complete(const PkiCrlSet *set)
{
    for (unsigned i = 0; i < set->members->len; i++)
        if (is_complete(set->members->pdata[i]))
            return true;
    return false;
}

bool pki_crl_set_lacks_delta(const PkiCrlSet *set)
{
    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *base = set->members->pdata[i];
        const Member *delta = is_complete(base) ? best_delta(set, base) : NULL;

        if (delta && !delta->recalled)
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
                                            pki_verified_crl_crl(base->list), NID_freshest_crl, NULL, NULL))
                                                          : NULL;

        while (names && sk_GENERAL_NAME_num(more) > 0)
            sk_GENERAL_NAME_push(names, sk_GENERAL_NAME_shift(more));
    }
    return names;
}

const PkiVerifiedCrl *pki_crl_set_outdating(const PkiCrlSet *set, const PkiVerifiedCrl *list)
{
    for (unsigned i = 0; i < set->members->len; i++) {
        const Member *delta = set->members->pdata[i];

        if (is_current_delta(delta) && pki_verified_crl_follows(delta->list, list)
            && !pki_verified_crl_builds_on(delta->list, list))
            return delta->list;
    }
    return NULL;
}
