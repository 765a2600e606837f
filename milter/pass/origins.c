#include "milter/pass/origins.h"

#include "base/address.h"
#include "milter/gateway/cert_lookup.h"

#include <string.h>

/* In place of an ORCPT, for all recipients who have no other origin. */
#define ANY_OTHER "*"
/* In place of a kind: the item has the main address that the next item's address leads to. */
#define MAIN_OF_NEXT UINT8_MAX

/* The parameter's value, which is TYPE;ADDRESS, or NULL. */
static const char *orcpt_of(const MilterPath *path)
{
    for (char **parameter = path->parameters; *parameter; parameter++)
        if (g_ascii_strncasecmp(*parameter, "ORCPT=", strlen("ORCPT=")) == 0)
            return *parameter + strlen("ORCPT=");
    return NULL;
}

char *milter_origins_original_recipient(const MilterPath *path)
{
    const char *orcpt = orcpt_of(path);

    if (!orcpt)
        return g_strdup(path->address);

    const char *semicolon = strchr(orcpt, ';'), *encoded = semicolon ? semicolon + 1 : orcpt;
    g_autofree char *address = g_ascii_strncasecmp(orcpt, "utf-8;", strlen("utf-8;")) == 0
        ? address_from_utf8_xtext(encoded)
        : address_from_xtext(encoded);
    return address_normalize(address);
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

/* To save space, `original` is empty if it is the address, and only an inbound alias has an item for `main`.
 */
static void add(GVariantBuilder *list, MilterOriginKind kind, const char *address, const char *main,
                const MilterPath *path)
{
    g_autofree char *original = milter_origins_original_recipient(path);

    if (kind == MILTER_ORIGIN_INBOUND && !g_str_equal(main, address))
        g_variant_builder_add(list, "(y^ay^ay)", MAIN_OF_NEXT, main, "");
    g_variant_builder_add(list, "(y^ay^ay)", kind, address, g_str_equal(original, address) ? "" : original);
}

/* Whether the ORCPT at the gate may point to another recipient than the one it came with. A client can cause
 * that: it gives two recipients the same ORCPT, or it uses escapes that the MTA decodes in another way. */
static bool has_ambiguous_orcpt(const MilterMessage *message)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    for (unsigned i = 0; i < message->recipients->len; i++) {
        const MilterPath *path = message->recipients->pdata[i];
        const char *orcpt = orcpt_of(path);
        char *original = milter_origins_original_recipient(path);
        bool is_own = g_str_equal(original, path->address);

        if (!g_hash_table_add(seen, original)
            || (orcpt && (strchr(orcpt, '\\') || strstr(orcpt, is_own ? "+00" : "+"))))
            return true;
    }
    return false;
}

/* The stamp has little room. A signature that is only wished for matters only if the address may be an alias
 * of ours. */
static bool is_worth_listing(const MilterPlan *plan, const MilterRecipientPlan *recipient,
                             MilterOriginKind kind)
{
    if (kind != MILTER_ORIGIN_SIGNED)
        return kind != MILTER_ORIGIN_NONE;
    return recipient->signing.demand == CONFIG_REQUIRED
        || config_is_local(plan->gateway->config, recipient->path->address);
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

/* If ORCPT is ambiguous, all recipients are listed, so that none is taken for a member of another. And no
 * keys are lent: the client could name a colleague in ORCPT, to get that colleague's mail decrypted. */
GVariant *milter_origins_of_plan(const MilterPlan *plan)
{
    bool ambiguous = has_ambiguous_orcpt(plan->message);
    GVariantBuilder list;

    g_variant_builder_init(&list, G_VARIANT_TYPE(MILTER_ORIGINS_TYPE));
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        MilterOriginKind kind = ambiguous && recipient->inbound ? MILTER_ORIGIN_NONE : kind_of(recipient);

        if (ambiguous || is_worth_listing(plan, recipient, kind))
            add(&list, kind, recipient->path->address,
                milter_lookup_known_person(plan, recipient->path->address)->main, recipient->path);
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
            add(&list, path->origin_kind, path->origin, path->origin_main, path);
    }
    return g_variant_builder_end(&list);
}

typedef struct {
    MilterOriginKind kind;
    const char *address, *main;
} Origin;

/* Takes over the key. Of several origins with one key, the strictest counts. */
static void index_origin(GHashTable *table, char *key, Origin origin)
{
    const Origin *earlier = g_hash_table_lookup(table, key);

    g_hash_table_insert(table, key,
                        g_memdup2(earlier && earlier->kind > origin.kind ? earlier : &origin, sizeof origin));
}

/* Either part may be empty, and then matches any. */
static char *key_of(const char *address, const char *original)
{
    return g_strconcat(address, "\n", original, NULL);
}

/* Tries the recipient itself, then the alias that its ORCPT names, and then the recipient under another
 * ORCPT. */
static const Origin *find_origin(GHashTable *table, const MilterPath *path)
{
    g_autofree char *original = milter_origins_original_recipient(path);
    const char *keys[][2] = {{path->address, original}, {"", original}, {path->address, ""}, {"", ANY_OTHER}};
    const Origin *origin = NULL;

    for (size_t i = 0; i < G_N_ELEMENTS(keys) && !origin; i++) {
        g_autofree char *key = key_of(keys[i][0], keys[i][1]);

        origin = g_hash_table_lookup(table, key);
    }
    return origin;
}

bool milter_origins_assign(GVariant *origins, bool with_inbound, MilterMessage *message, GError **error)
{
    g_autoptr(GHashTable) table = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, g_free);
    const char *address, *original, *main = NULL;
    bool encrypts = false;
    GVariantIter each;
    uint8_t kind;

    g_variant_iter_init(&each, origins);
    while (g_variant_iter_next(&each, "(y^&ay^&ay)", &kind, &address, &original)) {
        Origin origin = {kind, address, main ? main : address};

        main = kind == MAIN_OF_NEXT ? address : NULL;
        if (main)
            continue;
        encrypts = encrypts || kind >= MILTER_ORIGIN_UNMET;
        original = *original ? original : address;
        index_origin(table, key_of(address, original), origin);
        index_origin(table, key_of("", original), origin);
        index_origin(table, key_of(address, ""), origin);
    }
    for (unsigned i = 0; i < message->recipients->len; i++) {
        MilterPath *path = message->recipients->pdata[i];
        const Origin *origin = find_origin(table, path);

        if (!origin && encrypts && !orcpt_of(path))
            return fail(error, ERROR_SYSTEM,
                        "Postfix has not told the gate which alias has led to <%s>, because DSN is turned "
                        "off there; run \"sealgate check --postfix\"",
                        path->address);
        if (origin && origin->kind != MILTER_ORIGIN_NONE
            && (with_inbound || origin->kind != MILTER_ORIGIN_INBOUND)) {
            g_free(path->origin);
            path->origin = g_strdup(origin->address);
            path->origin_kind = origin->kind;
            g_free(path->origin_main);
            path->origin_main = g_strdup(origin->main);
        }
    }
    return true;
}
