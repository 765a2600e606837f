/* The functions of asn.h: views of bytes, and the arena. */
#include "asn/asn.h"

#include <string.h>

typedef struct {
    void *object;
    GDestroyNotify destroy;
} Kept;

struct AsnArena {
    GArray *kept;
    unsigned max_depth;
};

AsnBytes asn_bytes_of(GBytes *bytes)
{
    AsnBytes view;

    view.data = g_bytes_get_data(bytes, &view.size);
    if (!view.data)
        view.data = (const uint8_t *)"";
    return view;
}

bool asn_bytes_equal(AsnBytes a, AsnBytes b)
{
    return a.size == b.size && (a.size == 0 || memcmp(a.data, b.data, a.size) == 0);
}

size_t asn_bytes_padding(AsnBytes bytes)
{
    size_t size = 0;

    while (size < bytes.size && (!bytes.data[size] || g_ascii_isspace(bytes.data[size])))
        size++;
    return size;
}

AsnArena *asn_arena_new(unsigned max_depth)
{
    AsnArena *arena = g_new(AsnArena, 1);

    *arena = (AsnArena){g_array_new(false, false, sizeof(Kept)), max_depth};
    return arena;
}

void asn_arena_free(AsnArena *arena)
{
    if (!arena)
        return;
    for (unsigned i = 0; i < arena->kept->len; i++) {
        const Kept *kept = &g_array_index(arena->kept, Kept, i);
        kept->destroy(kept->object);
    }
    g_array_unref(arena->kept);
    g_free(arena);
}

void *asn_arena_keep(AsnArena *arena, void *object, GDestroyNotify destroy)
{
    Kept kept = {object, destroy};

    g_array_append_val(arena->kept, kept);
    return object;
}

AsnBytes asn_arena_keep_bytes(AsnArena *arena, GBytes *bytes)
{
    return asn_bytes_of(asn_arena_keep(arena, bytes, (GDestroyNotify)g_bytes_unref));
}

AsnBytes asn_arena_copy(AsnArena *arena, AsnBytes bytes)
{
    return asn_arena_keep_bytes(arena, g_bytes_new(bytes.data, bytes.size));
}

GArray *asn_arena_array(AsnArena *arena, size_t element_size)
{
    return asn_arena_keep(arena, g_array_new(false, true, element_size), (GDestroyNotify)g_array_unref);
}

bool asn_arena_check_depth(const AsnArena *arena, unsigned depth, GError **error)
{
    return depth <= arena->max_depth
        || fail(error, ERROR_LIMIT, "ASN.1 is nested deeper than %u levels (max_asn1_depth)",
                arena->max_depth);
}
