#include "milter/admin/certs/marks_private.h"

#include "base/address.h"
#include "base/text.h"
#include "pki/store/pending.h"

static void key_free(void *data)
{
    AdminSelectedKey *key = data;

    g_ptr_array_unref(key->certs);
    g_ptr_array_unref(key->addresses);
    g_free(key);
}

static bool is_ours(const Config *config, const AdminSelectedKey *key)
{
    bool is_local = false;

    for (unsigned i = 0; i < key->addresses->len; i++)
        is_local = is_local || config_is_local(config, key->addresses->pdata[i]);
    return is_local || key->roles & ROLE(ADMIN_IDENTITY);
}

/* If both addresses lead to the same person, the other one must not be the main one. That may be a colleague,
 * to whom a leaver's mail is forwarded. */
static bool is_alias(const MilterPeople *people, const char *address, const char *other)
{
    g_autoptr(ConfigPerson) person = milter_people_find(people, address);
    g_autoptr(ConfigPerson) owner = milter_people_find(people, other);

    return !owner->is_list && g_str_equal(person->main, owner->main) && !g_str_equal(other, owner->main);
}

/* A person's self-signed certificate may be a trusted root. It then names the person. */
static bool serves_a_ca(const Selection *selection, const AdminSelectedKey *key)
{
    for (unsigned i = 0; key->roles & CA_ROLES && i < key->certs->len; i++) {
        g_auto(GStrv) addresses = pki_cert_addresses(key->certs->pdata[i]);

        if (!admin_cert_query_matches(selection->request->query, NULL, key->certs->pdata[i], addresses))
            return true;
    }
    return false;
}

/* Whom the key serves besides the address or pattern that selected it, or NULL. A correspondent's further
 * addresses do not count, because we cannot know whose they are. */
static const char *other_user(const Selection *selection, const AdminSelectedKey *key)
{
    const char *selected = selection->address;
    bool is_pattern = address_is_glob(selected), ours = is_ours(selection->gateway->config, key);

    if (serves_a_ca(selection, key))
        return "a CA";
    if (key->roles & ROLE(ADMIN_ARCHIVE))
        return "a rule's archive";
    for (unsigned i = 0; i < key->addresses->len; i++) {
        const char *address = key->addresses->pdata[i];

        if (is_pattern ? text_matches(selected, address) : g_str_equal(selected, address))
            continue;
        if (address_is_glob(address)
            || (ours && (is_pattern || !is_alias(selection->gateway->people, selected, address))))
            return address;
    }
    return NULL;
}

static const char *verb_of(const AdminMarkRequest *request)
{
    if (request->kind == PKI_RETIRED)
        return request->undo ? "bring back" : "retire";
    return request->undo ? "unblock" : "block";
}

static const char *word_of(PkiMarkKind kind)
{
    return kind == PKI_RETIRED ? "retired" : "blocked";
}

static bool can_still_sign(const Selection *selection, const AdminSelectedKey *key)
{
    for (unsigned i = 0; key->roles & ROLE(ADMIN_IDENTITY) && i < key->certs->len; i++) {
        X509 *cert = key->certs->pdata[i];

        if (pki_cert_check_dates(cert, time(NULL), NULL) && pki_cert_check_key_use(cert, PKI_USE_SIGN, NULL)
            && !pki_marked_keys_has(selection->gateway->marks, cert, PKI_BLOCKED)
            && !pki_marked_keys_has(selection->gateway->marks, cert, PKI_RETIRED))
            return true;
    }
    return false;
}

static void report_shared(const Selection *selection, const AdminSelectedKey *key, const char *user)
{
    const AdminMarkRequest *request = selection->request;
    g_autofree char *fingerprint = pki_cert_fingerprint(key->certs->pdata[0]);
    g_autofree char *remedy =
        g_strdup_printf("to %s it for everybody, give its fingerprint", verb_of(request));
    g_autofree char *effect = !request->undo && can_still_sign(selection, key)
        ? g_strdup_printf(", and still signs mail from %s", selection->address)
        : g_strdup("");

    finding_warn(selection->findings, remedy, "the key %.16s is also used for %s, so it stays as it is%s",
                 fingerprint, user, effect);
}

/* Returns how many keys were left out because they are shared. */
static unsigned narrow(const Selection *selection)
{
    const AdminMarkRequest *request = selection->request;
    unsigned shared = 0;

    for (unsigned i = 0; i < selection->keys->len;) {
        const AdminSelectedKey *key = selection->keys->pdata[i];
        const char *user = selection->address ? other_user(selection, key) : NULL;
        bool needs_change = request->undo == key->was_marked;

        if (user && needs_change) {
            report_shared(selection, key, user);
            shared++;
        }
        if (user || (request->undo && !key->was_marked))
            g_ptr_array_remove_index(selection->keys, i);
        else
            i++;
    }
    return shared;
}

static bool fail_without_keys(const Selection *selection, const char *selector, bool shared, GError **error)
{
    const AdminMarkRequest *request = selection->request;

    if (shared)
        return fail(error, ERROR_NO_KEY, "nothing was changed, because %s has no %s%skey of its own",
                    selector, request->undo ? word_of(request->kind) : "", request->undo ? " " : "");
    if (request->undo)
        return fail(error, ERROR_NO_KEY, "no certificate for %s is %s", selector, word_of(request->kind));
    if (!selection->address)
        return fail(error, ERROR_NO_KEY,
                    "there is no certificate for %s in the gateway's files or store; give its address, its "
                    "file, or a message that is signed with it",
                    selector);

    g_autofree char *problem = g_strdup_printf("there is no certificate for %s", selector);
    return admin_cert_query_fail_unmatched(request->query, selection->gateway, problem, error);
}

static bool has_several_owners(const GPtrArray *keys)
{
    g_autofree char *first = pki_cert_label(((const AdminSelectedKey *)keys->pdata[0])->certs->pdata[0]);

    for (unsigned i = 1; i < keys->len; i++) {
        g_autofree char *label = pki_cert_label(((const AdminSelectedKey *)keys->pdata[i])->certs->pdata[0]);

        if (!g_str_equal(label, first))
            return true;
    }
    return false;
}

/* Undoing by address could bring back a stolen key together with one that was marked by mistake. */
static bool check_extent(const Selection *selection, const char *selector, GError **error)
{
    const AdminMarkRequest *request = selection->request;
    unsigned count = selection->keys->len;

    if (!request->path && request->query->fingerprint)
        return count == 1
            || fail(error, ERROR_USAGE, "%u certificates start with %s; give more digits", count, selector);
    if (request->all)
        return true;
    if (request->path)
        return !has_several_owners(selection->keys)
            || fail(error, ERROR_USAGE, "%s has the certificates of several owners; to %s all %u, add --all",
                    selector, verb_of(request), count);
    return (!address_is_glob(selection->address) && (!request->undo || count == 1))
        || fail(error, ERROR_USAGE,
                "%s matches %u key%s; look at them with \"sealgate cert list\", and then add --all, or give "
                "one fingerprint",
                selector, count, count == 1 ? "" : "s");
}

static bool check_retirable(const Selection *selection, GError **error)
{
    const AdminMarkRequest *request = selection->request;

    for (unsigned i = 0; request->kind == PKI_RETIRED && !request->undo && i < selection->keys->len; i++) {
        const AdminSelectedKey *key = selection->keys->pdata[i];
        g_autofree char *label = pki_cert_label(key->certs->pdata[0]);

        if (!is_ours(selection->gateway->config, key))
            return fail(error, ERROR_USAGE,
                        "the certificate of %s is not one of your own, so it cannot be retired; to stop its "
                        "use, run \"sealgate cert block\"",
                        label);
    }
    return true;
}

static bool write_marks(const Selection *selection, GError **error)
{
    g_autoptr(GPtrArray) marks = pki_mark_array_new();

    for (unsigned i = 0; i < selection->keys->len; i++) {
        const AdminSelectedKey *key = selection->keys->pdata[i];

        pki_mark_add(marks, selection->request->kind, key->certs->pdata[0], (char **)key->addresses->pdata);
    }
    return (selection->request->undo ? pki_store_remove_marks
                                     : pki_store_put_marks)(selection->gateway->store, marks, error);
}

/* They could not be approved, and would take the room of their owners' new certificates. */
static bool discard_blocked_pending(const MilterGateway *gateway, GError **error)
{
    g_autoptr(GPtrArray) entries = pki_store_find_pending(gateway->store, NULL, error);

    if (!entries)
        return false;
    for (unsigned i = entries->len; i-- > 0;) {
        const PkiPending *pending = entries->pdata[i];

        if (!pki_marked_keys_has(gateway->marks, pending->signer, PKI_BLOCKED)
            && !(pending->for_encryption
                 && pki_marked_keys_has(gateway->marks, pending->for_encryption, PKI_BLOCKED)))
            g_ptr_array_remove_index(entries, i);
    }
    return entries->len == 0 || pki_store_discard_pending(gateway->store, entries, error);
}

static bool any_can_sign(const GPtrArray *keys)
{
    for (unsigned i = 0; i < keys->len; i++) {
        const AdminSelectedKey *key = keys->pdata[i];

        for (unsigned k = 0; k < key->certs->len; k++)
            if (pki_cert_check_key_use(key->certs->pdata[k], PKI_USE_SIGN, NULL))
                return true;
    }
    return false;
}

static void report_effects(const Selection *selection)
{
    const AdminMarkRequest *request = selection->request;
    PkiMarkKind other = request->kind == PKI_RETIRED ? PKI_BLOCKED : PKI_RETIRED;

    for (unsigned i = 0; i < selection->keys->len; i++) {
        const AdminSelectedKey *key = selection->keys->pdata[i];
        g_autofree char *fingerprint = pki_cert_fingerprint(key->certs->pdata[0]);

        if (request->undo && pki_marked_keys_has(selection->gateway->marks, key->certs->pdata[0], other))
            finding_warn(selection->findings, NULL, "the key %.16s is still %s", fingerprint, word_of(other));
        else if (!request->undo && key->roles & CA_ROLES)
            finding_warn(selection->findings,
                         "see what that affects with \"sealgate cert list --status blocked\"",
                         "%.16s is a CA, so no chain through it is accepted", fingerprint);
        else if (!request->undo && key->roles & ROLE(ADMIN_ARCHIVE))
            finding_warn(selection->findings, "put a new one into also_encrypt_to",
                         "%.16s is an archive's certificate, and a rule that has no other one defers mail",
                         fingerprint);
    }
    if (request->kind == PKI_BLOCKED && !request->undo && selection->address
        && !any_can_sign(selection->keys))
        finding_warn(selection->findings, "to block that key too, give a message that is signed with it",
                     "%s signs with another key, which the gateway does not have", selection->address);
}

/* Names a key of the same person that the address has not selected. */
static bool report_other_address(PkiEntry *entry, G_GNUC_UNUSED AdminRole role,
                                 G_GNUC_UNUSED AdminOrigin origin, void *data, G_GNUC_UNUSED GError **error)
{
    const Selection *selection = data;
    const MilterGateway *gateway = selection->gateway;
    const char *address = entry->addresses[0];
    g_autofree char *fingerprint = pki_cert_fingerprint(entry->cert);

    if (!admin_cert_query_matches(selection->request->query, NULL, entry->cert, entry->addresses)
        && is_alias(gateway->people, selection->address, address)
        && pki_cert_not_after(entry->cert) >= time(NULL)
        && !pki_marked_keys_has(gateway->marks, entry->cert, PKI_BLOCKED)
        && !pki_marked_keys_has(gateway->marks, entry->cert, PKI_RETIRED))
        finding_warn(selection->findings, "if you mean it too, give that address",
                     "%s leads to the same mailbox, and its key %.16s stays as it is", address, fingerprint);
    return true;
}

static bool report_other_addresses(Selection *selection, GError **error)
{
    const MilterGateway *gateway = selection->gateway;

    if (!selection->address || address_is_glob(selection->address) || selection->request->undo)
        return true;

    g_autoptr(ConfigPerson) person = milter_people_find(gateway->people, selection->address);
    return admin_inventory_visit(gateway, selection->request->query, person, report_other_address, selection,
                                 error);
}

bool admin_mark(const MilterGateway *gateway, const AdminMarkRequest *request, AdminMarking *marking,
                GError **error)
{
    g_autoptr(GPtrArray) keys = g_ptr_array_new_with_free_func(key_free);
    g_autoptr(GHashTable) by_id = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
    g_autoptr(GError) directory_trouble = NULL;
    const char *selector = request->path ? request->path : request->query->selector;
    Selection selection = {gateway, request, request->path ? NULL : request->query->address,
                           keys,    by_id,   marking->findings = finding_array_new()};

    if (!selector)
        return fail(error, ERROR_USAGE, "give an address, a fingerprint or a file");
    if (!pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), error)
        || !admin_marks_select(&selection, &directory_trouble, error))
        return false;
    g_hash_table_remove_all(by_id); /* narrowing frees keys */

    bool shared = narrow(&selection) > 0;
    if (keys->len == 0)
        return directory_trouble ? fail_with(error, &directory_trouble)
                                 : fail_without_keys(&selection, selector, shared, error);
    if (!check_retirable(&selection, error) || !check_extent(&selection, selector, error)
        || !write_marks(&selection, error))
        return false;
    marking->keys = g_ptr_array_ref(keys);
    report_effects(&selection);
    if (!pki_marked_keys_update(gateway->marks, g_get_monotonic_time(), error)
        || !discard_blocked_pending(gateway, error))
        return false;
    if (directory_trouble)
        return fail(error, ERROR_SYSTEM,
                    "a directory may have more keys for %s, so run the command again when it answers: %s",
                    selector, directory_trouble->message);
    return report_other_addresses(&selection, error);
}

void admin_marking_clear(AdminMarking *marking)
{
    g_clear_pointer(&marking->keys, g_ptr_array_unref);
    g_clear_pointer(&marking->findings, g_ptr_array_unref);
}
