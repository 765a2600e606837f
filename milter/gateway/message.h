/* A message as the gateway gets it, with its SMTP envelope. It does not depend on any MTA. */
#pragma once

#include "config/config.h"
#include "smime/mime/entity.h"

/* One MAIL or RCPT command. */
typedef struct {
    char *given;      /* exactly as the MTA gave it; the MTA expects it back in this form */
    char *address;    /* normalised; empty for the null sender */
    GStrv parameters; /* ESMTP parameters, verbatim; never NULL */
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
    bool tags_only;                   /* the entry pass has admitted it: [inbound] only tags it */
    char *login;                      /* NULL if the client did not log in */
    const ConfigSubmitter *submitter; /* covers the client, even if not `submitted`; or NULL */
    MilterCapacity *capacity;         /* borrowed; NULL if nothing is known of the MTA */
    size_t reinjected_header_limit;   /* the largest header of a re-injected copy; 0 for no limit */
    SmimeEntity *entity;
} MilterMessage;

/* `parameters` is NULL-terminated, or NULL. The message has no recipients and an empty entity. */
MilterMessage *milter_message_new(const char *sender, char *const *parameters);
void milter_message_add_recipient(MilterMessage *message, const char *given, char *const *parameters);
void milter_message_free(MilterMessage *message);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterMessage, milter_message_free)
