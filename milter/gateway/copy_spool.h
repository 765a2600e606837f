/* Keeps the bodies of a message's many copies in one spool. Each would otherwise hold a buffer or a file
 * descriptor, and every Bcc recipient has a copy. */
#pragma once

#include "smime/mime/entity.h"

/* Starts as {0}. */
typedef struct {
    unsigned count;
    Sink *spool;
    GArray *places;
} MilterShelf;

void milter_shelf_clear(MilterShelf *shelf);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterShelf, milter_shelf_clear)

/* The entity is borrowed, and may be without its body until milter_shelf_finish() has succeeded. */
MUST_USE bool milter_shelf_put(MilterShelf *shelf, SmimeEntity *entity, GError **error);
MUST_USE bool milter_shelf_finish(MilterShelf *shelf, GError **error);
