/* A message as the gateway gets it, and what the gateway makes of it. Neither knows of an MTA. */
#pragma once

#include "smime/mime/entity.h"

/* One MAIL or RCPT command. */
typedef struct {
    char *given;      /* as the MTA gave it, which is what it wants back */
    char *address;    /* normalised; empty for the null sender */
    GStrv parameters; /* ESMTP parameters, verbatim; never NULL */
} MilterPath;

/* Asking may cost a connection to the MTA, so it is left until a message changes. */
typedef struct MilterCapacity {
    /* The MTA is sure to take a copy of this size, header included; 0 if that is unknown. */
    uint64_t (*ask)(struct MilterCapacity *self);
} MilterCapacity;

typedef struct {
    MilterPath *sender;
    GPtrArray *recipients;          /* of MilterPath, owned */
    bool submitted;                 /* by one of our own users */
    char *login;                    /* NULL if the client did not log in */
    MilterCapacity *capacity;       /* borrowed; NULL if nothing is known of the MTA */
    size_t reinjected_header_limit; /* the largest header that the MTA takes back in a copy; 0 for any */
    SmimeEntity *entity;
} MilterMessage;

/* `parameters` is NULL-terminated, or NULL. The message has no recipients and an empty entity. */
MilterMessage *milter_message_new(const char *sender, char *const *parameters);
void milter_message_add_recipient(MilterMessage *message, const char *given, char *const *parameters);
void milter_message_free(MilterMessage *message);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterMessage, milter_message_free)
