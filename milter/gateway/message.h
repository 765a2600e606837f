/* A message as the gateway gets it, with its SMTP envelope. It does not depend on any MTA. */
#pragma once

#include "config/config.h"
#include "milter/gateway/decision.h"
#include "smime/mime/entity.h"

/* What the entry pass would have done for an address. A higher value is stricter. */
typedef enum {
    MILTER_ORIGIN_NONE,
    MILTER_ORIGIN_INBOUND,
    MILTER_ORIGIN_SIGNED,
    MILTER_ORIGIN_ADDED, /* the MTA has added the recipient to a message that nobody gets readable */
    MILTER_ORIGIN_UNMET, /* encryption is required, but there is no certificate */
    MILTER_ORIGIN_ENCRYPTED,
} MilterOriginKind;

/* One MAIL or RCPT command. */
typedef struct {
    char *given;       /* exactly as the MTA gave it; the MTA expects it back in this form */
    char *address;     /* normalised; empty for the null sender */
    GStrv parameters;  /* ESMTP parameters, verbatim; never NULL */
    unsigned index;    /* among the message's recipients */
    bool reaches_gate; /* in the entry pass: the MTA is sure to send this recipient's copy to the gate */

    /* At the gate: */
    char *route;  /* TRANSPORT:NEXTHOP in Postfix; otherwise NULL */
    char *origin; /* the address that the entry pass saw, if it has postponed its work for it; or NULL */
    MilterOriginKind origin_kind;
    char *origin_main; /* for an inbound origin: the main address that it led to in the entry pass */
    bool done;         /* an earlier pass has applied this recipient's rule */
} MilterPath;

/* Finds out the MTA's size limit. That may need a connection to the MTA, so it is done only for a message
 * that changes. */
typedef struct MilterCapacity {
    /* Returns a size, header included, that the MTA is sure to accept for a copy; 0 if that is unknown. */
    uint64_t (*ask)(struct MilterCapacity *self);
} MilterCapacity;

typedef struct {
    MilterPath *sender;
    GPtrArray *recipients;            /* of MilterPath, owned */
    bool submitted;                   /* by one of our own users */
    char *login;                      /* NULL if the client did not log in */
    const ConfigSubmitter *submitter; /* covers the client, even if not `submitted`; or NULL */
    MilterCapacity *capacity;         /* borrowed; NULL if nothing is known of the MTA */
    size_t reinjected_header_limit;   /* the largest header of a re-injected copy; 0 for no limit */
    SmimeEntity *entity;
    bool from_mta;        /* and not from a file */
    bool takes_routes;    /* the MTA obeys the route field (milter/pass/route.h) */
    bool has_lost_routes; /* the MTA was set up to obey it, but does not */
    char *content_filter; /* the route that a route field would replace, or NULL */

    bool at_gate;                  /* the following come from the stamp */
    bool tags_only;                /* the entry pass has admitted it, so an [inbound] section only tags it */
    bool inbound_done;             /* an earlier pass has decrypted and verified it */
    bool may_be_submitted;         /* it has no stamp, and names one of our own users as its sender */
    bool must_sign;                /* its signature, which a rule has required, is being replaced */
    bool is_unchanged;             /* since the entry pass */
    const char *earlier_matches;   /* see config_matcher_record() */
    MilterReason unsigned_because; /* why it may not be signed although it was submitted */
} MilterMessage;

/* `parameters` is NULL-terminated, or NULL. The message has no recipients and an empty entity. */
MilterMessage *milter_message_new(const char *sender, char *const *parameters);
MilterPath *milter_message_add_recipient(MilterMessage *message, const char *given, char *const *parameters);
void milter_message_free(MilterMessage *message);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterMessage, milter_message_free)
