#include "milter/pass/origins.h"

#include "base/address.h"

#include <string.h>

/* In place of an ORCPT, for all recipients who have no other origin. */
#define ANY_OTHER "*"

/* The normalised address in ORCPT, or else the recipient's own. */
static char *original_recipient(const MilterPath *path)
{
    for (char **parameter = path->parameters; *parameter; parameter++) {
        if (g_ascii_strncasecmp(*parameter, "ORCPT=", strlen("ORCPT=")) != 0)
            continue;

        const char *type = *parameter + strlen("ORCPT="), *semicolon = strchr(type, ';');
        const char *encoded = semicolon ? semicolon + 1 : type;
        g_autofree char *address = g_ascii_strncasecmp(type, "utf-8;", strlen("utf-8;")) == 0
            ? address_from_utf8_xtext(encoded)
            : address_from_xtext(encoded);
        return address_normalize(address);
    }
    return g_strdup(path->address);
}

static MilterOriginKind kind_of(const MilterRecipientPlan *recipient)
{
    if (recipient->inbound)
        return MILTER_ORIGIN_INBOUND;
    if (recipient->encryption.profile)
        return MILTER_ORIGIN_ENCRYPTED;
    if (recipient->encryption.demand == CONFIG_REQUIRED)
        return MILTER_ORIGIN_UNMET;
    return recipient->signing.entry ? MILTER_ORIGIN_SIGNED : MILTER_ORIGIN_NONE;
}

/* To save space, `original` is empty if it is the address. */
static void add(GVariantBuilder *list, MilterOriginKind kind, const char *address, const MilterPath *path)
{
    g_autofree char *original = original_recipient(path);

    g_variant_builder_add(list, "(y^ay^ay)", kind, address, g_str_equal(original, address) ? "" : original);
}

static bool has_foreign_orcpt(const MilterMessage *message)
{
    for (unsigned i = 0; i < message->recipients->len; i++) {
        const MilterPath *path = message->recipients->pdata[i];
        g_autofree char *original = original_recipient(path);

        if (!g_str_equal(original, path->address))
            return true;
    }
    return false;
}

/* If nobody gets the message readable, then neither does a recipient that the MTA adds, such as an archive.
 * Returns the recipient whose form it gets, or NULL. */
static const MilterRecipientPlan *model_for_added(const MilterPlan *plan)
{
    const MilterRecipientPlan *model = NULL;

    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        MilterAction action = milter_recipient_action(recipient);

        if (recipient->encryption.profile) {
            model = model && model->encryption.profile && (recipient->bcc || !model->bcc) ? model : recipient;
        } else if (action == MILTER_ACTION_HOLD) {
            model = model ? model : recipient;
        } else if (action != MILTER_ACTION_BOUNCE) {
            return NULL;
        }
    }
    return model;
}

/* If a client has set ORCPT to another address, several recipients may have the same one. Then all of them
 * are listed, so that none is taken for a member of another. And no keys are lent: the client could name a
 * colleague in ORCPT, to get that colleague's mail decrypted. */
GVariant *milter_origins_of_plan(const MilterPlan *plan)
{
    bool foreign = has_foreign_orcpt(plan->message);
    GVariantBuilder list;

    g_variant_builder_init(&list, G_VARIANT_TYPE(MILTER_ORIGINS_TYPE));
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        MilterOriginKind kind = foreign && recipient->inbound ? MILTER_ORIGIN_NONE : kind_of(recipient);

        if (foreign || kind != MILTER_ORIGIN_NONE)
            add(&list, kind, recipient->path->address, recipient->path);
    }

    const MilterRecipientPlan *model = model_for_added(plan);
    if (model)
        g_variant_builder_add(&list, "(y^ay^ay)", MILTER_ORIGIN_ADDED, model->path->address, ANY_OTHER);
    return g_variant_builder_end(&list);
}

GVariant *milter_origins_of_paths(const GPtrArray *paths)
{
    GVariantBuilder list;

    g_variant_builder_init(&list, G_VARIANT_TYPE(MILTER_ORIGINS_TYPE));
    for (unsigned i = 0; paths && i < paths->len; i++) {
        const MilterPath *path = paths->pdata[i];

        if (path->origin)
            add(&list, path->origin_kind, path->origin, path);
    }
    return g_variant_builder_end(&list);
}

typedef struct {
    MilterOriginKind kind;
    const char *address;
} Origin;

/* Of several origins with one key, the strictest counts. */
static void index_origin(GHashTable *table, const char *key, Origin origin)
{
    const Origin *earlier = g_hash_table_lookup(table, key);

    if (!earlier || earlier->kind < origin.kind)
        g_hash_table_insert(table, (char *)key, g_memdup2(&origin, sizeof origin));
}

void milter_origins_assign(GVariant *origins, bool with_inbound, MilterMessage *message)
{
    g_autoptr(GHashTable) by_address = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    g_autoptr(GHashTable) by_original = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, g_free);
    const char *address, *original;
    GVariantIter each;
    uint8_t kind;

    g_variant_iter_init(&each, origins);
    while (g_variant_iter_next(&each, "(y^&ay^&ay)", &kind, &address, &original)) {
        index_origin(by_address, address, (Origin){kind, address});
        index_origin(by_original, *original ? original : address, (Origin){kind, address});
    }
    for (unsigned i = 0; i < message->recipients->len; i++) {
        MilterPath *path = message->recipients->pdata[i];
        g_autofree char *given = original_recipient(path);
        const Origin *origin = g_hash_table_lookup(by_address, path->address);

        if (!origin)
            origin = g_hash_table_lookup(by_original, given);
        if (!origin)
            origin = g_hash_table_lookup(by_original, ANY_OTHER);
        if (origin && origin->kind != MILTER_ORIGIN_NONE
            && (with_inbound || origin->kind != MILTER_ORIGIN_INBOUND)) {
            g_free(path->origin);
            path->origin = g_strdup(origin->address);
            path->origin_kind = origin->kind;
        }
    }
}
