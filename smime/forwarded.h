/* Finds the messages that a user has forwarded as attachments, in the forms that mail programs use. */
#pragma once

#include "base/limits.h"
#include "smime/mime/entity.h"

enum {
    SMIME_FORWARDED_MAX = 20
};

typedef enum {
    SMIME_FORWARDED_MESSAGE, /* message/rfc822, or an .eml file */
    SMIME_FORWARDED_OBJECT,  /* a file such as smime.p7m, without the header of its message */
    SMIME_FORWARDED_OUTLOOK, /* an .msg file or winmail.dat, which we do not read */
    SMIME_FORWARDED_DAMAGED,
} SmimeForwardedKind;

typedef struct {
    SmimeForwardedKind kind;
    SmimeEntity *entity; /* the message, or else the attachment */
} SmimeForwarded;

/* Returns an array that owns its SmimeForwarded items. It looks inside the signatures of `message`, without
 * checking them, but not inside the messages that it finds. Fails with ERROR_LIMIT, or on an I/O error. */
GPtrArray *smime_forwarded_find(const SmimeEntity *message, const Limits *limits, GError **error);
