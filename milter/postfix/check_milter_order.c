/* Checks the order of the milters. DKIM must be verified before sealgate changes a message, and must sign
 * every copy afterwards. A scanner that follows sealgate must see the decrypted copies too. Without the gate,
 * a milter that may refuse mail must come before sealgate, as copies that were sent cannot be recalled. */
#include "milter/postfix/audit_private.h"
#include "milter/postfix/tables/table.h"

#include <string.h>

/* The first of those kinds among the items from `start` to before `end`, or -1. */
static int find(const GPtrArray *milters, int start, int end, unsigned kinds)
{
    for (int i = start; i < end; i++) {
        if (postfix_milter_kind(milters->pdata[i]) & kinds)
            return i;
    }
    return -1;
}

static void move(GPtrArray *milters, int from, int to)
{
    g_ptr_array_insert(milters, to, g_ptr_array_steal_index(milters, from));
}

static const char *name_at(const GPtrArray *milters, int index)
{
    return postfix_milter_socket(milters->pdata[index]);
}

/* Listeners that share a list may need different orders. Only sendmail(1) uses non_smtpd_milters of
 * main.cf. */
static PostfixService *place_of(const PostfixAudit *audit, const PostfixListener *listener)
{
    return listener->role == POSTFIX_PICKUP
            && postfix_inherits(audit->settings, listener->caller, listener->milters)
        ? NULL
        : listener->caller;
}

static void fix_order(PostfixAudit *audit, const PostfixListener *listener, const GPtrArray *milters)
{
    postfix_fix(audit, place_of(audit, listener), listener->milters, postfix_join(milters));
}

static void suggest(PostfixAudit *audit, const PostfixListener *listener, const GPtrArray *milters)
{
    postfix_fix_manually(
        audit, "if it signs with DKIM: %s",
        postfix_command(audit, place_of(audit, listener), listener->milters, postfix_join(milters)));
}

static bool holds(const GPtrArray *milters, const char *socket)
{
    for (unsigned i = 0; i < milters->len; i++) {
        if (g_str_equal(name_at(milters, i), socket))
            return true;
    }
    return false;
}

static bool sees_inbound_copies(const PostfixAudit *audit, const char *socket)
{
    const PostfixListener *copies = audit->reinject_inbound;
    g_autoptr(GPtrArray) milters = copies ? postfix_milters(audit, copies) : NULL;

    return !copies || (holds(milters, socket) && !postfix_skips_milters(audit, copies));
}

/* With the gate, a later milter decides on the whole message, but sees a postponed message still encrypted.
 */
static void check_later_milters(PostfixAudit *audit, const PostfixListener *listener, GPtrArray *milters,
                                int ours)
{
    for (int i = ours; (i = find(milters, i + 1, milters->len, POSTFIX_UNKNOWN | POSTFIX_MAY_SIGN)) >= 0;) {
        if (sees_inbound_copies(audit, name_at(milters, i)))
            continue;
        postfix_report(audit, FINDING_WARNING,
                       "if it scans mail and does not sign with DKIM, add it to that listener's "
                       "smtpd_milters; otherwise list it before sealgate",
                       "on %s, %s comes after sealgate, but does not see the decrypted copies on %s",
                       listener->title, name_at(milters, i), audit->reinject_inbound->title);
        move(milters, i, ours++);
        fix_order(audit, listener, milters);
    }
}

static void check_inbound(PostfixAudit *audit, const PostfixListener *listener, GPtrArray *milters, int ours)
{
    int end = milters->len, verifier = find(milters, ours + 1, end, POSTFIX_DKIM | POSTFIX_MAY_SIGN);

    if (verifier >= 0 && find(milters, 0, ours, POSTFIX_DKIM | POSTFIX_MAY_SIGN) < 0) {
        postfix_problem(
            audit, "on %s, %s verifies DKIM after sealgate has changed the message, so good signatures fail",
            listener->title, name_at(milters, verifier));
        move(milters, verifier, ours++);
        fix_order(audit, listener, milters);
    }

    int other =
        find(milters, ours + 1, end, POSTFIX_VERIFIER | POSTFIX_SCANNER | POSTFIX_SCREEN | POSTFIX_UNKNOWN);
    if (audit->gate.host) {
        check_later_milters(audit, listener, milters, ours);
    } else if (other >= 0) {
        postfix_warning(audit,
                        "on %s, %s comes after sealgate: if it refuses or quarantines a message, copies of "
                        "the message have already "
                        "been sent%s",
                        listener->title, name_at(milters, other),
                        postfix_milter_kind(milters->pdata[other]) == POSTFIX_UNKNOWN
                            ? " (cannot tell whether it also verifies DKIM)"
                            : "");
        move(milters, ours, end - 1);
        fix_order(audit, listener, milters);
    }
}

static void check_outbound(PostfixAudit *audit, const PostfixListener *listener, GPtrArray *milters, int ours)
{
    int end = milters->len, other;
    bool signs_later = find(milters, ours + 1, end, POSTFIX_DKIM) >= 0;

    while (!signs_later && (other = find(milters, 0, ours, POSTFIX_DKIM)) >= 0) {
        postfix_problem(
            audit,
            "for %s, %s signs with DKIM before sealgate changes the message, which breaks the signature",
            listener->title, name_at(milters, other));
        move(milters, other, end - 1);
        ours--;
        fix_order(audit, listener, milters);
    }
    while ((other = find(milters, ours + 1, end, POSTFIX_SCANNER | (audit->gate.host ? 0 : POSTFIX_SCREEN)))
           >= 0) {
        postfix_warning(audit, "for %s, %s comes after sealgate: it sees ciphertext%s", listener->title,
                        name_at(milters, other),
                        audit->gate.host ? ""
                                         : ", and if it refuses or quarantines a message, copies of the "
                                           "message have already been sent");
        move(milters, other, ours++);
        fix_order(audit, listener, milters);
    }
    if (find(milters, ours + 1, end, POSTFIX_DKIM) < 0
        && (other = find(milters, 0, ours, POSTFIX_MAY_SIGN | POSTFIX_UNKNOWN)) >= 0
        && postfix_warning(audit,
                           "cannot tell whether %s signs with DKIM; for %s it comes before sealgate, which "
                           "would break its signature",
                           name_at(milters, other), listener->title)) {
        move(milters, other, end - 1);
        suggest(audit, listener, milters);
    }
}

void postfix_check_milter_order_of(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int ours = postfix_find_us(audit, listener->caller, milters);

    if (!postfix_calls_us(audit, listener) || listener->role == POSTFIX_GATE
        || listener->role == POSTFIX_RELAY)
        return;
    if (listener->role == POSTFIX_SUBMISSION || listener->role == POSTFIX_PICKUP)
        check_outbound(audit, listener, milters, ours);
    else
        check_inbound(audit, listener, milters, ours);
}

/* A milter that signs the original message after sealgate must sign the copies too. */
static void check_copies(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int end = milters->len, i = postfix_find_us(audit, listener->caller, milters);
    const PostfixListener *reinject = audit->reinject;

    while ((i = find(milters, i + 1, end, POSTFIX_DKIM | POSTFIX_MAY_SIGN | POSTFIX_UNKNOWN)) >= 0) {
        g_autoptr(GPtrArray) theirs = postfix_milters(audit, reinject);
        bool skips = postfix_skips_milters(audit, reinject),
             signs = postfix_milter_kind(milters->pdata[i]) == POSTFIX_DKIM;
        bool listed =
            holds(theirs, name_at(milters, i)) || (signs && find(theirs, 0, theirs->len, POSTFIX_DKIM) >= 0);

        if (listed && !skips)
            continue;
        if (!listed)
            g_ptr_array_add(theirs, milters->pdata[i]);
        if (signs) {
            postfix_problem(
                audit,
                "the re-injection listener %s does not call %s, so copies leave without a DKIM signature",
                reinject->title, name_at(milters, i));
            fix_order(audit, reinject, theirs);
            if (skips) {
                postfix_fix_remove_us(audit, reinject);
                postfix_fix_override(audit, reinject);
            }
        } else if (postfix_warning(audit,
                                   "cannot tell whether %s signs with DKIM; the re-injection listener %s "
                                   "does not call it",
                                   name_at(milters, i), reinject->title)) {
            suggest(audit, reinject, theirs);
        }
    }
}

static void check_scanners(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    const PostfixListener *copies = audit->reinject_inbound;
    int i = postfix_find_us(audit, listener->caller, milters);

    if (listener->role != POSTFIX_INBOUND || !postfix_calls_us(audit, listener))
        return;
    while ((i = find(milters, i + 1, milters->len, POSTFIX_SCANNER)) >= 0) {
        if (sees_inbound_copies(audit, name_at(milters, i)))
            continue;

        bool skips = postfix_skips_milters(audit, copies);
        g_autoptr(GPtrArray) theirs = skips ? postfix_milters_parse("") : postfix_milters(audit, copies);
        postfix_problem(audit,
                        "on %s, %s scans mail after sealgate, but the re-injection listener %s does not call "
                        "it, so decrypted copies are not scanned",
                        listener->title, name_at(milters, i), copies->title);
        g_ptr_array_add(theirs, milters->pdata[i]);
        fix_order(audit, copies, theirs);
        if (skips)
            postfix_fix_override(audit, copies);
    }
}

/* Whether a listener for incoming mail calls this milter after sealgate. A DKIM milter does not belong there.
 */
static bool follows_us(const PostfixAudit *audit, const char *socket)
{
    POSTFIX_EACH (listener, audit) {
        g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
        int ours = postfix_find_us(audit, listener->caller, milters);

        g_ptr_array_remove_range(milters, 0, ours + 1);
        if (listener->role == POSTFIX_INBOUND && ours >= 0 && holds(milters, socket))
            return true;
    }
    return false;
}

/* A DKIM signer treats mail from a loopback address with a local From as the site's own, and signs it. */
static void check_inbound_copies(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);

    for (int i = 0; !postfix_skips_milters(audit, listener)
         && (i = find(milters, i, milters->len, POSTFIX_DKIM | POSTFIX_MAY_SIGN | POSTFIX_UNKNOWN)) >= 0;
         i++) {
        PostfixMilterKind kind = postfix_milter_kind(milters->pdata[i]);
        bool signs = kind == POSTFIX_DKIM;

        if ((kind == POSTFIX_UNKNOWN && follows_us(audit, name_at(milters, i)))
            || (!signs && find(milters, 0, milters->len, POSTFIX_DKIM) >= 0))
            continue;
        postfix_report(
            audit, signs ? FINDING_ERROR : FINDING_WARNING, NULL,
            "copies of incoming mail pass through %s on %s%s gives mail from outside your DKIM signature",
            name_at(milters, i), listener->title, signs ? ", which" : "; cannot tell whether that");
        if (listener == audit->reinject) {
            audit->reinject_inbound = postfix_fix_reinject(audit, "reinject_inbound");
            return;
        }
        g_ptr_array_remove_index(milters, i);
        fix_order(audit, listener, milters);
        i = -1;
    }
}

typedef struct {
    const PostfixAudit *audit;
    const PostfixListener *listener;
    GPtrArray *networks; /* whose mail DKIM signs before sealgate */
} Submitters;

static void drop_mended_networks(const char *clients, const char *result, void *data)
{
    Submitters *submitters = data;
    g_autoptr(GPtrArray) milters = postfix_milters_parse(result);
    int ours = postfix_find_us(submitters->audit, submitters->listener->caller, milters);

    for (unsigned i = submitters->networks->len;
         find(milters, ours + 1, milters->len, POSTFIX_DKIM) >= 0 && i-- > 0;) {
        const char *network = submitters->networks->pdata[i];

        if (postfix_networks_hold(clients, postfix_text("%.*s", (int)strcspn(network, "/"), network))
            == POSTFIX_YES)
            g_ptr_array_remove_index(submitters->networks, i);
    }
}

static GPtrArray *unmended_networks(const PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) tables = postfix_get_list(audit->settings, listener->service, "smtpd_milter_maps");
    Submitters submitters = {audit, listener, g_ptr_array_new_null_terminated(4, NULL, true)};
    const GPtrArray *sections = audit->config->submitter_sections;

    for (unsigned i = 0; i <= sections->len; i++) {
        char **networks = i < sections->len ? ((ConfigSubmitter *)sections->pdata[i])->networks
                                            : audit->config->trusted_networks;

        for (; networks && *networks; networks++)
            g_ptr_array_add(submitters.networks, *networks);
    }
    /* A table that cannot be read has its own finding. */
    for (unsigned i = 0; i < tables->len; i++) {
        if (!postfix_table_read(tables->pdata[i], drop_mended_networks, &submitters, NULL))
            g_ptr_array_set_size(submitters.networks, 0);
    }
    return submitters.networks;
}

/* Inbound and submitted mail need opposite orders. A listener can choose the order by the client's address,
 * but not by its login. */
static void check_mixed(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int ours = postfix_find_us(audit, listener->caller, milters), dkim = find(milters, 0, ours, POSTFIX_DKIM);

    if (dkim < 0 || find(milters, ours + 1, milters->len, POSTFIX_DKIM) >= 0)
        return;
    if (postfix_is(audit->settings, listener->service, "smtpd_sasl_auth_enable", "yes"))
        postfix_report(
            audit, FINDING_WARNING, "tell them to use the submission port",
            "your users can submit on %s too, where %s comes before sealgate, so their DKIM signatures break",
            listener->title, name_at(milters, dkim));

    g_autoptr(GPtrArray) networks = unmended_networks(audit, listener);
    bool can_fix = postfix_has_inline_tables(audit->settings) && listener->caller == listener->service;
    if (networks->len == 0)
        return;
    postfix_report(
        audit, FINDING_WARNING, can_fix ? NULL : "have these hosts use the submission port",
        "hosts in %s can submit on %s, where %s comes before sealgate, so their DKIM signatures break",
        postfix_join(networks), listener->title, name_at(milters, dkim));
    if (!can_fix)
        return;

    const char *tables = postfix_get_written(audit->settings, listener->service, "smtpd_milter_maps");
    move(milters, dkim, milters->len - 1);
    for (unsigned i = 0; i < networks->len; i++)
        networks->pdata[i] =
            (char *)postfix_text("{%s %s}", (char *)networks->pdata[i], postfix_join(milters));
    postfix_fix(audit, listener->service, "smtpd_milter_maps",
                postfix_text("%s%scidr:{%s}", tables, *tables ? "," : "", postfix_join(networks)));
}

void postfix_check_milter_order(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
        check_scanners(audit, listener);
        postfix_check_milter_order_of(audit, listener);
        if (!postfix_calls_us(audit, listener))
            continue;
        if (listener->role == POSTFIX_INBOUND)
            check_mixed(audit, listener);
        else if (audit->reinject && postfix_is_entrance(listener))
            check_copies(audit, listener);
    }
    if (audit->reinject_inbound)
        check_inbound_copies(audit, audit->reinject_inbound);
    /* That may have added a listener for the inbound copies. */
    POSTFIX_EACH (listener, audit)
        check_scanners(audit, listener);
}
