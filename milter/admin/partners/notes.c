#include "milter/admin/partners/notes.h"

#include "base/text.h"
#include "milter/gateway/sticky.h"

char *admin_rollover_problem(const MilterRollover *rollover, const char *address)
{
    static const char *const reasons[] = {
        [MILTER_ROLLOVER_FILE] = "a file always comes first",
        [MILTER_ROLLOVER_DOMAIN] = "a domain's certificate always comes first",
        [MILTER_ROLLOVER_DIRECTORY] = "the directory always comes first",
        [MILTER_ROLLOVER_APPROVED] = "you have approved the older one",
        [MILTER_ROLLOVER_OTHER_ADDRESS] = "the newer one is for another address of that person",
        [MILTER_ROLLOVER_OTHER_PROFILE] = "the newer one has another profile",
        [MILTER_ROLLOVER_OTHER_CA] = "the newer one is from another CA",
        [MILTER_ROLLOVER_IMPORTED_LATER] = "the older one was imported after the newer one was learned",
    };
    g_autofree char *older = pki_cert_fingerprint(rollover->older->cert);
    g_autofree char *learned = pki_cert_fingerprint(rollover->learned->cert);

    return g_strdup_printf("the newer certificate %.16s was learned for %s, but mail is still encrypted to "
                           "%.16s (%s), because %s",
                           learned, address, older, rollover->older->path, reasons[rollover->state]);
}

char *admin_rollover_remedy(const MilterRollover *rollover)
{
    g_autofree char *older = pki_cert_fingerprint(rollover->older->cert);

    switch (rollover->state) {
    case MILTER_ROLLOVER_FILE:
        return g_strdup("to use the newer one, remove or replace that file");
    case MILTER_ROLLOVER_DOMAIN:
        return g_strdup("to use the newer one, export it into the peers folder");
    case MILTER_ROLLOVER_DIRECTORY:
        return g_strdup("to use the newer one, have the directory's entry updated");
    default:
        return g_strdup_printf("to use the newer one, run \"sealgate cert remove %.16s\"", older);
    }
}

static void note_rollover(const MilterPlan *plan, const MilterRecipientPlan *recipient, GPtrArray *notes)
{
    MilterRollover rollover;

    if (!milter_rollover_find(plan, recipient->address, &rollover, NULL))
        return;
    if (rollover.state == MILTER_ROLLOVER_FOLLOWED && recipient->encryption.entry == rollover.learned) {
        g_autofree char *older = pki_cert_fingerprint(rollover.older->cert);

        g_ptr_array_add(notes,
                        g_strdup_printf("this certificate is used in place of the imported %.16s, "
                                        "because it is newer and from the same CA",
                                        older));
    } else if (rollover.state > MILTER_ROLLOVER_FOLLOWED && recipient->encryption.entry == rollover.older) {
        g_autofree char *problem = admin_rollover_problem(&rollover, recipient->address);
        g_autofree char *remedy = admin_rollover_remedy(&rollover);

        g_ptr_array_add(notes, g_strconcat(problem, "; ", remedy, NULL));
    }
}

static char *sticky_note(const MilterRecipientPlan *recipient)
{
    g_autofree char *date = text_date(recipient->sticky_since);

    if (recipient->sticky_since)
        return g_strdup_printf("encryption is required, because the recipient has had encrypted mail, first "
                               "on %s (encrypt = sticky); \"sealgate cert allow-plaintext\" ends that",
                               date);
    return g_strdup("encryption is not required yet, because the recipient has had no encrypted mail "
                    "(encrypt = sticky)");
}

GPtrArray *admin_partner_notes(const MilterPlan *plan, const MilterRecipientPlan *recipient)
{
    GPtrArray *notes = g_ptr_array_new_with_free_func(g_free);
    unsigned pending = 0;

    if (recipient->encryption.demand == CONFIG_NO || recipient->encryption.secret)
        return notes;
    if (recipient->sticky_since
        || (recipient->rule->encrypt == CONFIG_STICKY && recipient->encryption.demand == CONFIG_IF_POSSIBLE))
        g_ptr_array_add(notes, sticky_note(recipient));
    if (recipient->encryption.entry)
        note_rollover(plan, recipient, notes);
    if (milter_lookup_count_pending(plan, recipient->address, &pending, NULL) && pending > 0)
        g_ptr_array_add(notes,
                        g_strdup_printf("%u %s for approval; see \"sealgate cert pending\"", pending,
                                        pending == 1 ? "certificate of the recipient waits"
                                                     : "certificates of the recipient wait"));
    return notes;
}
