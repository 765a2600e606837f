#include "milter/admin/approval.h"

#include "base/address.h"
#include "base/text.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/partners/inquiry.h"

#include <string.h>

/* A stranger can make a certificate whose fingerprint has the same first 8 digits as a partner's. */
enum {
    APPROVAL_DIGITS_MIN = 16
};

/* A stranger chooses the entry's address, so it is never taken for a pattern. */
static bool matches(const AdminCertQuery *query, const ConfigPerson *person, const PkiPending *pending)
{
    char *none[] = {NULL};

    if (query->address)
        return person ? config_person_has(person, pending->address)
                      : text_matches(query->address, pending->address);
    return admin_cert_query_matches(query, NULL, pending->signer, none)
        || (pending->for_encryption && admin_cert_query_matches(query, NULL, pending->for_encryption, none));
}

static void keep_matching(GPtrArray *entries, const AdminCertQuery *query, const ConfigPerson *person)
{
    for (unsigned i = entries->len; i-- > 0;)
        if (!matches(query, person, entries->pdata[i]))
            g_ptr_array_remove_index(entries, i);
}

GPtrArray *admin_pending_list(const MilterGateway *gateway, const AdminCertQuery *query, GError **error)
{
    g_autoptr(ConfigPerson) person = admin_cert_query_person(query, gateway);
    GPtrArray *entries = pki_store_find_pending(
        gateway->store, person && person->addresses->len == 1 ? query->address : NULL, error);

    if (entries)
        keep_matching(entries, query, person);
    return entries;
}

bool admin_pending_discard(const MilterGateway *gateway, const AdminCertQuery *query, unsigned *count,
                           GError **error)
{
    g_autoptr(GPtrArray) entries = admin_pending_list(gateway, query, error);

    *count = entries ? entries->len : 0;
    return entries
        && (entries->len > 0
            || fail(error, ERROR_NO_KEY, "no certificate is pending for %s", query->selector))
        && pki_store_discard_pending(gateway->store, entries, error);
}

static PkiUse main_use(X509 *cert)
{
    return pki_cert_check_key_use(cert, PKI_USE_SIGN, NULL) ? PKI_USE_SIGN : PKI_USE_ENCRYPT;
}

static bool check_cert(const MilterPlan *plan, const PkiPending *candidate, X509 *cert, bool approved,
                       GError **error)
{
    g_autoptr(PkiEntry) entry =
        pki_entry_new(cert, g_strdupv((char *[]){candidate->address, NULL}), "pending");

    entry->pinned = approved;
    entry->issuers = g_ptr_array_ref(candidate->issuers);
    return milter_lookup_check(plan, entry, candidate->address,
                               cert == candidate->signer ? main_use(cert) : PKI_USE_ENCRYPT, error);
}

static bool check_candidate(const MilterPlan *plan, const PkiPending *candidate, bool approved,
                            GError **error)
{
    return check_cert(plan, candidate, candidate->signer, approved, error)
        && (!candidate->for_encryption
            || check_cert(plan, candidate, candidate->for_encryption, approved, error));
}

static bool is_twin(const PkiStored *signer, const PkiStored *other)
{
    return !pki_cert_check_key_use(signer->cert, PKI_USE_ENCRYPT, NULL)
        && main_use(signer->cert) == PKI_USE_SIGN && main_use(other->cert) == PKI_USE_ENCRYPT
        && !other->approved && X509_issuer_name_cmp(signer->cert, other->cert) == 0
        && cms_profile_of_key(pki_cert_key(signer->cert, NULL))
        == cms_profile_of_key(pki_cert_key(other->cert, NULL));
}

static bool is_same_cert(const X509 *one, const X509 *other)
{
    return one && other ? X509_cmp(one, other) == 0 : one == other;
}

static bool is_listed(const GPtrArray *candidates, const PkiPending *wanted)
{
    for (unsigned i = 0; i < candidates->len; i++) {
        const PkiPending *listed = candidates->pdata[i];

        if (g_str_equal(listed->address, wanted->address) && is_same_cert(listed->signer, wanted->signer)
            && is_same_cert(listed->for_encryption, wanted->for_encryption))
            return true;
    }
    return false;
}

/* Appends the stored certificates of an address that cannot be used as they are. Each one that only signs
 * takes the newest free one for encryption as its second certificate. */
static bool add_stored(const MilterPlan *plan, const char *address, GPtrArray *candidates, GError **error)
{
    g_autoptr(GPtrArray) stored = pki_store_find(plan->gateway->store, address, error);
    g_autoptr(GPtrArray) intermediates = stored ? milter_lookup_author_certs(plan, error) : NULL;
    g_autoptr(GHashTable) paired = g_hash_table_new(NULL, NULL);

    for (PkiUse use = PKI_USE_SIGN; intermediates && use <= PKI_USE_ENCRYPT; use++) {
        for (unsigned i = 0; i < stored->len; i++) {
            PkiStored *own = stored->pdata[i];
            PkiPending candidate = {own->address, own->cert, .issuers = own->issuers};

            if (own->approved || main_use(own->cert) != use || g_hash_table_contains(paired, own))
                continue;
            for (unsigned k = 0; k < stored->len && !candidate.for_encryption; k++)
                if (is_twin(own, stored->pdata[k]) && g_hash_table_add(paired, stored->pdata[k]))
                    candidate.for_encryption = ((const PkiStored *)stored->pdata[k])->cert;

            PkiPending completed = candidate;
            g_autoptr(GPtrArray) issuers = completed.issuers = pki_certs_new();
            pki_certs_add_all(issuers, own->issuers);
            pki_certs_add_all(issuers, intermediates);
            if (!is_listed(candidates, &candidate) && !check_candidate(plan, &completed, false, NULL))
                pki_pending_add(candidates, &candidate);
        }
    }
    return intermediates != NULL;
}

static GPtrArray *find_candidates(const MilterPlan *plan, const AdminCertQuery *query, const char *address,
                                  GError **error)
{
    PkiStore *store = plan->gateway->store;
    g_autoptr(GPtrArray) addresses =
        address ? g_ptr_array_new() : pki_store_find_owners(store, query->fingerprint, error);
    g_autoptr(GPtrArray) candidates = addresses ? pki_store_find_pending(store, address, error) : NULL;

    if (!candidates)
        return NULL;
    if (address)
        g_ptr_array_add(addresses, (char *)address);
    for (unsigned i = 0; i < addresses->len; i++)
        if (!add_stored(plan, addresses->pdata[i], candidates, error))
            return NULL;
    keep_matching(candidates, query, NULL);
    return g_steal_pointer(&candidates);
}

/* Drops the candidates that are expired, blocked or the like. Fails if none is left. */
static bool keep_approvable(const MilterPlan *plan, const AdminCertQuery *query, GPtrArray *candidates,
                            GError **error)
{
    g_autoptr(GError) cause = NULL;

    for (unsigned i = candidates->len; i-- > 0;) {
        g_autoptr(GError) failure = NULL;

        if (check_candidate(plan, candidates->pdata[i], true, &failure))
            continue;
        if (error_is(failure, ERROR_SYSTEM))
            return fail_with(error, &failure);
        g_ptr_array_remove_index(candidates, i);
        g_clear_error(&cause);
        cause = g_steal_pointer(&failure);
    }
    if (candidates->len > 0)
        return true;
    if (cause)
        return fail(error, ERROR_UNTRUSTED, "the certificate for %s cannot be approved, because it %s",
                    query->selector, cause->message);

    g_autofree char *problem = g_strdup_printf(
        "no certificate waits for approval for %s; see \"sealgate cert pending\" and \"sealgate cert list\"",
        query->selector);
    return admin_cert_query_fail_unmatched(query, plan->gateway, problem, error);
}

static bool check_query(const AdminCertQuery *query, const char *address, GError **error)
{
    if (query->fingerprint ? strlen(query->fingerprint) < APPROVAL_DIGITS_MIN : !query->address)
        return fail(error, ERROR_USAGE,
                    "to approve a certificate, give its address, or at least %d digits of its fingerprint",
                    APPROVAL_DIGITS_MIN);
    return !address || !address_is_glob(address)
        || fail(error, ERROR_USAGE, "\"%s\" is a pattern; approve each certificate by itself", address);
}

static bool fail_ambiguous(const AdminCertQuery *query, const GPtrArray *candidates, GError **error)
{
    const PkiPending *first = candidates->pdata[0], *second = candidates->pdata[1];

    if (!g_str_equal(first->address, second->address))
        return fail(error, ERROR_USAGE, "%s waits for several addresses; choose one with --address",
                    query->selector);
    return fail(error, ERROR_USAGE,
                "%u candidates wait for %s, and a stranger may have sent some of them; ask the owner for the "
                "fingerprint, and approve by a fingerprint that only the right one has",
                candidates->len, query->selector);
}

/* Only files and imports can come before an approved certificate. */
static bool find_why_not_used(const MilterGateway *gateway, const PkiPending *approved, char **why,
                              GError **error)
{
    g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
    X509 *cert = approved->for_encryption ? approved->for_encryption : approved->signer;

    if (!pki_cert_check_key_use(cert, PKI_USE_ENCRYPT, NULL)) {
        *why = g_strdup("it is only for signing");
        return true;
    }
    for (MilterSource source = MILTER_CONFIGURED; source <= MILTER_IMPORTED; source++) {
        g_autoptr(GPtrArray) usable = milter_lookup_usable(inquiry.plan, source, approved->address, error);

        if (!usable)
            return false;
        if (usable->len == 0)
            continue;

        const PkiEntry *first = usable->pdata[0];
        g_autofree char *fingerprint = pki_cert_fingerprint(first->cert);
        if (X509_cmp(first->cert, cert) != 0)
            *why = g_strdup_printf("the certificate %.16s (%s) comes first", fingerprint, first->path);
        break;
    }
    return true;
}

bool admin_approve(const MilterGateway *gateway, const AdminCertQuery *query, const char *address,
                   AdminApproval *approval, GError **error)
{
    g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
    g_autofree char *only = address ? address_normalize(address) : g_strdup(query->address);

    if (!check_query(query, only, error)
        || !(approval->candidates = find_candidates(inquiry.plan, query, only, error))
        || !keep_approvable(inquiry.plan, query, approval->candidates, error))
        return false;
    if (approval->candidates->len > 1)
        return fail_ambiguous(query, approval->candidates, error);

    const PkiPending *chosen = approval->candidates->pdata[0];
    return pki_store_approve(gateway->store, chosen, error)
        && pki_store_count_pending(gateway->store, chosen->address, &approval->still_pending, error)
        && find_why_not_used(gateway, chosen, &approval->not_used, error);
}

void admin_approval_clear(AdminApproval *approval)
{
    g_clear_pointer(&approval->candidates, g_ptr_array_unref);
    g_clear_pointer(&approval->not_used, g_free);
}
