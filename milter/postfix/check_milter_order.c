/* Checks the order of the milters. DKIM must be verified before sealgate changes a message, and must sign
 * every copy afterwards. A milter that may refuse mail must come before sealgate, as copies that were sent
 * cannot be recalled. Postfix's settings name other milters only by their sockets, so we guess what each one
 * does. */
#include "milter/postfix/audit_private.h"

#include "base/text.h"

typedef enum {
    DKIM = 1,     /* signs and verifies */
    MAY_SIGN = 2, /* verifies, and signs if told to */
    VERIFIER = 4, /* of incoming mail only */
    FILTER = 8,   /* has nothing to do with DKIM */
    UNKNOWN = 16,
} Kind;

static Kind kind_of(const char *item)
{
    /* By name, or by the port of the program's own example or of common guides. */
    static struct {
        TextPattern pattern;
        Kind kind;
    } known[] = {
        {{"(?i)dkim[^/]*(/[^/]*)?$|:(8891|8892|12301)$"}, DKIM},
        {{"(?i)rspamd|:11332$"}, MAY_SIGN},
        {{"(?i)dmarc|openarc|:8893$"}, VERIFIER},
        {{"(?i)clam|spamass|greylist|spf|srs|regex|:7357$"}, FILTER},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(known); i++) {
        if (text_has_pattern(postfix_milter_socket(item), &known[i].pattern))
            return known[i].kind;
    }
    return UNKNOWN;
}

/* The first of those kinds among the items from `start` to before `end`, or -1. */
static int find(const GPtrArray *milters, int start, int end, unsigned kinds)
{
    for (int i = start; i < end; i++) {
        if (kind_of(milters->pdata[i]) & kinds)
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

static void check_inbound(PostfixAudit *audit, const PostfixListener *listener, GPtrArray *milters, int ours)
{
    int end = milters->len, verifier = find(milters, ours + 1, end, DKIM | MAY_SIGN);
    int other = find(milters, ours + 1, end, VERIFIER | FILTER | UNKNOWN);

    if (verifier >= 0 && find(milters, 0, ours, DKIM | MAY_SIGN) < 0) {
        postfix_problem(
            audit, "on %s, %s verifies DKIM after sealgate has changed the message, so good signatures fail",
            listener->title, name_at(milters, verifier));
    } else if (other >= 0) {
        postfix_warning(
            audit,
            "on %s, %s comes after sealgate: if it refuses a message, copies of the message have already "
            "been sent%s",
            listener->title, name_at(milters, other),
            kind_of(milters->pdata[other]) == UNKNOWN ? " (cannot tell whether it also verifies DKIM)" : "");
    } else {
        return;
    }
    move(milters, ours, end - 1);
    fix_order(audit, listener, milters);
}

static void check_outbound(PostfixAudit *audit, const PostfixListener *listener, GPtrArray *milters, int ours)
{
    int end = milters->len, other;
    bool signs_later = find(milters, ours + 1, end, DKIM) >= 0;

    while (!signs_later && (other = find(milters, 0, ours, DKIM)) >= 0) {
        postfix_problem(
            audit,
            "for %s, %s signs with DKIM before sealgate changes the message, which breaks the signature",
            listener->title, name_at(milters, other));
        move(milters, other, end - 1);
        ours--;
        fix_order(audit, listener, milters);
    }
    while ((other = find(milters, ours + 1, end, FILTER)) >= 0) {
        postfix_warning(audit,
                        "for %s, %s comes after sealgate: it sees ciphertext, and if it refuses a message, "
                        "copies of the message have already been sent",
                        listener->title, name_at(milters, other));
        move(milters, other, ours++);
        fix_order(audit, listener, milters);
    }
    if (find(milters, ours + 1, end, DKIM) < 0 && (other = find(milters, 0, ours, MAY_SIGN | UNKNOWN)) >= 0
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

static bool holds(const GPtrArray *milters, const char *socket)
{
    for (unsigned i = 0; i < milters->len; i++) {
        if (g_str_equal(name_at(milters, i), socket))
            return true;
    }
    return false;
}

/* A milter that signs the original message after sealgate must sign the copies too. */
static void check_copies(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int end = milters->len, i = postfix_find_us(audit, listener->caller, milters);
    const PostfixListener *reinject = audit->reinject;

    while ((i = find(milters, i + 1, end, DKIM | MAY_SIGN | UNKNOWN)) >= 0) {
        g_autoptr(GPtrArray) theirs = postfix_milters(audit, reinject);
        bool skips = postfix_skips_milters(audit, reinject), signs = kind_of(milters->pdata[i]) == DKIM;
        bool listed =
            holds(theirs, name_at(milters, i)) || (signs && find(theirs, 0, theirs->len, DKIM) >= 0);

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

/* A DKIM signer treats mail from a loopback address with a local From as the site's own, and signs it. */
static void check_inbound_copies(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int signer = find(milters, 0, milters->len, DKIM);
    bool signs = signer >= 0;

    if (!signs)
        signer = find(milters, 0, milters->len, MAY_SIGN | UNKNOWN);
    if (signer < 0 || postfix_skips_milters(audit, listener))
        return;
    postfix_report(
        audit, signs ? FINDING_ERROR : FINDING_WARNING, NULL,
        "copies of incoming mail pass through %s on %s%s gives mail from outside your DKIM signature",
        name_at(milters, signer), listener->title, signs ? ", which" : "; cannot tell whether that");
    if (listener == audit->reinject)
        postfix_fix_reinject(audit, "reinject_inbound");
    else
        postfix_fix(audit, listener->caller, listener->milters, "");
}

/* Inbound and submitted mail need opposite orders, and a listener that accepts both has only one list. */
static void check_mixed(PostfixAudit *audit, const PostfixListener *listener)
{
    g_autoptr(GPtrArray) milters = postfix_milters(audit, listener);
    int ours = postfix_find_us(audit, listener->caller, milters), dkim = find(milters, 0, ours, DKIM);

    if (dkim >= 0 && find(milters, ours + 1, milters->len, DKIM) < 0
        && (audit->config->trusted_networks
            || postfix_is(audit->settings, listener->service, "smtpd_sasl_auth_enable", "yes")))
        postfix_report(
            audit, FINDING_WARNING, "tell them to use the submission port",
            "your users can submit on %s too, where %s comes before sealgate, so their DKIM signatures break",
            listener->title, name_at(milters, dkim));
}

void postfix_check_milter_order(PostfixAudit *audit)
{
    POSTFIX_EACH (listener, audit) {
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
}
