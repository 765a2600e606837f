/* Checks that sealgate uses the same size limit that Postfix applies to a message after sealgate has changed
 * it. */
#include "milter/postfix/audit_private.h"

#include <inttypes.h>

#define NAME "message_size_limit"
#define NO_LIMIT UINT64_MAX

enum {
    ROOM_FOR_FIELDS = 64 * 1024 /* for the Received fields and the stamp of the second pass */
};

static uint64_t limit_of(const PostfixAudit *audit, const PostfixService *service)
{
    uint64_t limit = g_ascii_strtoull(postfix_get(audit->settings, service, NAME), NULL, 10);

    return limit > 0 ? limit : NO_LIMIT;
}

static const char *as_written(uint64_t limit)
{
    return postfix_text("%" PRIu64, limit == NO_LIMIT ? 0 : limit);
}

static void check_key(PostfixAudit *audit, uint64_t limit)
{
    uint64_t key = audit->config->message_size_limit;

    if (key == 0 && limit != NO_LIMIT && audit->gate.host) {
        postfix_warning(audit,
                        "with the gate, sealgate cannot learn Postfix's " NAME
                        " from the re-injection listener, "
                        "so Postfix may refuse mail that sealgate logs as sent");
        postfix_fix_manually(audit, "in %s: " NAME " = %s", audit->config->path, as_written(limit));
    }
    if (key == 0 || key == limit)
        return;
    if (!postfix_report(audit, key > limit ? FINDING_ERROR : FINDING_WARNING, NULL,
                        "the policy has " NAME " = %" PRIu64 ", but Postfix has %s, so %s", key,
                        as_written(limit),
                        key > limit ? "Postfix refuses mail that sealgate logs as sent"
                                    : "sealgate refuses mail that Postfix would take"))
        return;
    if (limit == NO_LIMIT)
        postfix_fix_manually(audit, "in %s: remove " NAME, audit->config->path);
    else
        postfix_fix_manually(audit, "in %s: " NAME " = %s", audit->config->path, as_written(limit));
}

static void check_service(PostfixAudit *audit, const PostfixListener *listener, PostfixService *service,
                          uint64_t limit)
{
    uint64_t own = limit_of(audit, service);
    /* We learn the limit from what the listener announces. */
    bool misleads = own > limit && service == listener->service && audit->config->message_size_limit == 0;

    if (audit->gate.host) {
        if (own == NO_LIMIT || (own > limit && own - limit >= ROOM_FOR_FIELDS))
            return;
        postfix_problem(audit,
                        "%s/%s has " NAME " = %s, so a message that Postfix has accepted can bounce there, "
                        "as it grows on its way through the gate",
                        service->name, service->type, as_written(own));
        postfix_fix(audit, service, NAME, "0");
        return;
    }
    if (own >= limit && !misleads)
        return;
    postfix_problem(audit, "the re-injection listener %s has " NAME " = %s, but other mail has %s, so %s",
                    listener->title, as_written(own), as_written(limit),
                    misleads ? "a large message may reach only some of its recipients"
                             : "sealgate refuses mail that Postfix would take");
    postfix_fix(audit, service, NAME, as_written(limit));
}

static void check_listener(PostfixAudit *audit, const PostfixListener *listener, uint64_t limit)
{
    PostfixService *cleanup = listener ? postfix_cleanup_of(audit, listener) : NULL;

    if (listener)
        check_service(audit, listener, listener->service, limit);
    if (cleanup)
        check_service(audit, listener, cleanup, limit);
}

void postfix_check_size_limit(PostfixAudit *audit)
{
    uint64_t limit = 0;

    POSTFIX_EACH (listener, audit) {
        if (!postfix_is_entrance(listener))
            continue;

        /* The cleanup service writes the queue file, so its limit applies to what a milter adds. */
        uint64_t own = limit_of(audit, postfix_cleanup_of(audit, listener));
        limit = limit > 0 ? MIN(limit, own) : own;
    }
    if (limit == 0)
        return;
    check_key(audit, limit);
    check_listener(audit, postfix_listener_at(audit, &audit->gate, POSTFIX_GATE), limit);
    check_listener(audit, audit->reinject, limit);
    check_listener(audit, audit->reinject_inbound, limit);
}
