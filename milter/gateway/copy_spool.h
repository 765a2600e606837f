/* Keeps the bodies of a message's many copies in one spool. Each would otherwise hold a buffer or a file
 * descriptor, and every Bcc recipient has a copy. */
#pragma once

#include "smime/mime/entity.h"

/* Starts as {0}. */
typedef struct {
    unsigned count;
    Sink *sink;
    GArray *bodies;
} MilterCopySpool;

void milter_copy_spool_clear(MilterCopySpool *spool);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterCopySpool, milter_copy_spool_clear)

/* The entity is borrowed, and may be without its body until milter_copy_spool_finish() has succeeded. */
MUST_USE bool milter_copy_spool_put(MilterCopySpool *spool, SmimeEntity *entity, GError **error);
MUST_USE bool milter_copy_spool_finish(MilterCopySpool *spool, GError **error);
