#include "milter/gateway/copy_spool.h"

#include "base/spool.h"

enum {
    LEFT_IN_PLACE = 8 /* copies that keep their own body, so that usual mail is not written twice */
};

typedef struct {
    SmimeEntity *entity;
    uint64_t size;
} SpooledBody;

void milter_copy_spool_clear(MilterCopySpool *spool)
{
    g_clear_pointer(&spool->sink, sink_free);
    g_clear_pointer(&spool->bodies, g_array_unref);
}

bool milter_copy_spool_put(MilterCopySpool *spool, SmimeEntity *entity, GError **error)
{
    if (spool->count++ < LEFT_IN_PLACE)
        return true;
    if (!spool->sink) {
        spool->sink = spool_new();
        spool->bodies = g_array_new(false, false, sizeof(SpooledBody));
    }

    g_autoptr(Blob) nothing = blob_new_copy("", 0);
    SpooledBody spooled = {entity, blob_size(entity->body)};

    g_array_append_val(spool->bodies, spooled);
    blob_write(entity->body, spool->sink);
    smime_entity_set_body(entity, nothing);
    return sink_check(spool->sink, error);
}

bool milter_copy_spool_finish(MilterCopySpool *spool, GError **error)
{
    if (!spool->sink)
        return true;

    g_autoptr(Blob) all = spool_finish(spool->sink, error);
    uint64_t offset = 0;

    for (unsigned i = 0; all && i < spool->bodies->len; i++) {
        const SpooledBody *spooled = &g_array_index(spool->bodies, SpooledBody, i);
        g_autoptr(Blob) body = blob_slice(all, offset, spooled->size);

        smime_entity_set_body(spooled->entity, body);
        offset += spooled->size;
    }
    return all != NULL;
}
