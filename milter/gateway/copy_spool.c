#include "milter/gateway/copy_spool.h"

#include "base/spool.h"

enum {
    LEFT_IN_PLACE = 8 /* so that usual mail is not written once more */
};

typedef struct {
    SmimeEntity *entity;
    uint64_t size;
} Place;

void milter_copy_spool_clear(MilterCopySpool *shelf)
{
    g_clear_pointer(&shelf->spool, sink_free);
    g_clear_pointer(&shelf->places, g_array_unref);
}

bool milter_copy_spool_put(MilterCopySpool *shelf, SmimeEntity *entity, GError **error)
{
    if (shelf->count++ < LEFT_IN_PLACE)
        return true;
    if (!shelf->spool) {
        shelf->spool = spool_new();
        shelf->places = g_array_new(false, false, sizeof(Place));
    }

    g_autoptr(Blob) nothing = blob_new_copy("", 0);
    Place place = {entity, blob_size(entity->body)};

    g_array_append_val(shelf->places, place);
    blob_write(entity->body, shelf->spool);
    smime_entity_set_body(entity, nothing);
    return sink_check(shelf->spool, error);
}

bool milter_copy_spool_finish(MilterCopySpool *shelf, GError **error)
{
    if (!shelf->spool)
        return true;

    g_autoptr(Blob) all = spool_finish(shelf->spool, error);
    uint64_t offset = 0;

    for (unsigned i = 0; all && i < shelf->places->len; i++) {
        const Place *place = &g_array_index(shelf->places, Place, i);
        g_autoptr(Blob) body = blob_slice(all, offset, place->size);

        smime_entity_set_body(place->entity, body);
        offset += place->size;
    }
    return all != NULL;
}
