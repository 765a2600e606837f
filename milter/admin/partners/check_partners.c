#include "milter/admin/partners/check_partners.h"

#include "base/address.h"
#include "base/finding.h"
#include "base/text.h"
#include "milter/admin/partners/notes.h"
#include "milter/partners/in_use.h"
#include "milter/partners/inquiry.h"
#include "pki/store/pending.h"
#include "pki/store/survey.h"

static const char *expiry_remedy(const MilterLastCert *cert)
{
    if (cert->approved)
        return "ask its owner for a signed message, and approve the new certificate";
    return cert->source == MILTER_IMPORTED ? "import a new one, or remove it with \"sealgate cert remove\""
                                           : "ask its owner for a message signed with the new certificate";
}

/* check.c reports the files. */
static void check_expiry(const MilterGateway *gateway, int64_t soon, GPtrArray *findings)
{
    MilterInUseQuery query = {soon, G_MAXUINT, .with_old_decisions = true, .asks_directories = true};
    g_autoptr(GPtrArray) ending = milter_in_use_ending(gateway, &query, NULL);

    for (unsigned i = 0; ending && i < ending->len; i++) {
        const MilterLastCert *cert = ending->pdata[i];
        g_autofree char *date = text_date(cert->not_after);

        finding_warn(findings, expiry_remedy(cert), "the %s certificate of %s %s on %s",
                     milter_last_cert_origin(cert), cert->address,
                     cert->not_after < time(NULL) ? "expired" : "expires", date);
    }
}

typedef struct {
    const MilterGateway *gateway;
    GPtrArray *addresses; /* of char: those with a learned certificate that another source may beat */
} Rivals;

static bool has_own_file(const MilterGateway *gateway, const char *address)
{
    g_autoptr(GPtrArray) files = pki_address_index_find(pki_keyring_peers(gateway->keyring), address);

    return files->len > 0 && !address_is_glob(((const PkiEntry *)files->pdata[0])->addresses[0]);
}

static void note_rival(const PkiSurveyed *stored, void *data)
{
    const Rivals *rivals = data;
    GPtrArray *addresses = rivals->addresses;

    if (stored->origin == PKI_LEARNED
        && (addresses->len == 0 || !g_str_equal(addresses->pdata[addresses->len - 1], stored->address))
        && (stored->has_import || has_own_file(rivals->gateway, stored->address)
            || (stored->in_use && rivals->gateway->directories->len > 0)))
        g_ptr_array_add(addresses, g_strdup(stored->address));
}

/* A domain's certificate is meant to come before those of its people, so that is no problem. */
static void check_rollovers(const MilterGateway *gateway, GPtrArray *findings)
{
    g_autoptr(GPtrArray) addresses = g_ptr_array_new_with_free_func(g_free);

    if (!pki_store_survey(gateway->store, note_rival, &(Rivals){gateway, addresses}, NULL))
        return;
    for (unsigned i = 0; i < addresses->len; i++) {
        g_auto(MilterInquiry) inquiry = milter_inquiry_open(gateway);
        g_autoptr(GError) failure = NULL;
        MilterRollover rollover;

        if (!milter_rollover_find(inquiry.plan, addresses->pdata[i], &rollover, &failure)) {
            finding_warn(findings, "fix that, and check again",
                         "cannot find out whether partners have newer certificates: %s", failure->message);
            return;
        }
        if (rollover.state <= MILTER_ROLLOVER_FOLLOWED || rollover.state == MILTER_ROLLOVER_DOMAIN)
            continue;

        g_autofree char *problem = admin_rollover_problem(&rollover, addresses->pdata[i]);
        g_autofree char *remedy = admin_rollover_remedy(&rollover);
        finding_warn(findings, remedy, "%s", problem);
    }
}

static void check_pending(const MilterGateway *gateway, GPtrArray *findings)
{
    static const char remedy[] =
        "run \"sealgate cert pending\", and ask the owner for the fingerprint before "
        "you approve one";
    g_auto(PkiPendingSummary) summary = {0};

    if (!pki_store_summarize_pending(gateway->store, &summary, NULL))
        return;
    for (unsigned i = 0; i < summary.known_partners->len; i++)
        finding_warn(findings, remedy, "a new certificate for the known partner %s waits for approval",
                     (const char *)summary.known_partners->pdata[i]);
    if (summary.new_partners > 0)
        finding_warn(findings, remedy, "%u %s for approval", summary.new_partners,
                     summary.new_partners == 1 ? "certificate of a new partner waits"
                                               : "certificates of new partners wait");
    for (unsigned i = 0; i < summary.full->len; i++)
        finding_warn(findings, "look at them, and make room with \"sealgate cert pending --discard\"",
                     "too many certificates are pending for \"%s\", so no further ones are kept",
                     (const char *)summary.full->pdata[i]);
}

void admin_check_partners(const MilterGateway *gateway, int64_t soon, GPtrArray *findings)
{
    check_expiry(gateway, soon, findings);
    check_rollovers(gateway, findings);
    check_pending(gateway, findings);
}
