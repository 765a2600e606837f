/* The digests that bind a stamp to its message. Each covers one part, so that the gate can tell what another
 * filter has changed. They ignore what an MTA changes when it relays mail: the folding and order of header
 * fields, and line ends. */
#pragma once

#include "smime/mime/entity.h"

enum {
    MILTER_DIGEST_SIZE = 32
};

typedef enum {
    MILTER_PART_AUTHOR,  /* the From address */
    MILTER_PART_SUBJECT, /* the fields that can show a subject tag */
    MILTER_PART_CONTENT, /* the Content-* fields and the body */
    MILTER_PART_MARKS,   /* the fields that only the gateway may write, such as the verdict */
    MILTER_PARTS,
} MilterPart;

typedef struct {
    uint8_t of[MILTER_PARTS][MILTER_DIGEST_SIZE];
} MilterDigests;

/* `message` must not have a stamp or a route field. `hostname` is the gateway's name in verdicts. */
MUST_USE bool milter_digests_compute(const SmimeEntity *message, const char *hostname, MilterDigests *digests,
                                     GError **error);
bool milter_digests_agree(const MilterDigests *a, const MilterDigests *b, MilterPart part);
