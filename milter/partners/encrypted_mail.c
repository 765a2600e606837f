#include "milter/partners/encrypted_mail.h"

#include "base/address.h"
#include "base/warning.h"
#include "milter/gateway/cert_lookup.h"
#include "milter/gateway/sticky.h"
#include "pki/store/encrypted_to.h"

#include <string.h>

/* A refusal of the whole message changes the action of every recipient whose copy has not been sent. */
static bool is_encrypted(const MilterOutcome *outcome)
{
    return outcome->action == MILTER_ACTION_ENCRYPT || outcome->action == MILTER_ACTION_SIGN_ENCRYPT;
}

/* All the person's addresses, so that the record is still found after the aliases have changed. A plus
 * address is left out, because the address without the extension stands for it. Without a sticky rule, mail
 * must not wait for a directory that it does not need. */
static GStrv addresses_to_record(const MilterPlan *plan, const char *address, GError **error)
{
    const ConfigPerson *person = milter_sticky_is_used(plan->gateway->config)
        ? milter_lookup_person(plan, address, error)
        : milter_lookup_known_person(plan, address);
    g_autoptr(GStrvBuilder) addresses = g_strv_builder_new();

    for (unsigned i = 0; person && i < person->addresses->len; i++) {
        g_autofree char *owner = address_without_extension(config_person_address(person, i),
                                                           plan->gateway->config->recipient_delimiter);

        if (!owner || !config_person_has(person, owner))
            g_strv_builder_add(addresses, config_person_address(person, i));
    }
    return person ? g_strv_builder_end(addresses) : NULL;
}

bool milter_encrypted_mail_note(const MilterPlan *plan, MilterResult *result, GError **error)
{
    const Config *config = plan->gateway->config;

    if (plan->observed || plan->postponed || (!config->learn && !milter_sticky_is_used(config)))
        return true;
    for (unsigned i = 0; i < plan->recipients->len; i++) {
        const MilterRecipientPlan *recipient = milter_plan_recipient(plan, i);
        GStrv addresses =
            recipient->encryption.profile ? addresses_to_record(plan, recipient->address, error) : NULL;

        if (recipient->encryption.profile && !addresses)
            return false;
        g_ptr_array_add(result->encrypted_for, addresses);
    }
    return true;
}

/* A set of borrowed addresses. */
static GHashTable *encrypted_addresses(const MilterResult *result)
{
    GHashTable *set = g_hash_table_new(g_str_hash, g_str_equal);

    for (unsigned i = 0; i < result->encrypted_for->len; i++)
        for (char **address = result->encrypted_for->pdata[i];
             address && *address && is_encrypted(result->outcomes->pdata[i]); address++)
            g_hash_table_add(set, *address);
    return set;
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

static void add_remark(MilterResult *result, const GError *error)
{
    g_autofree char *remark =
        g_strconcat("it was not recorded that the recipient gets encrypted mail: ", error->message, NULL);

    for (unsigned i = 0; i < result->outcomes->len; i++)
        if (is_encrypted(result->outcomes->pdata[i]))
            milter_outcome_add_reason(result->outcomes->pdata[i], remark);
}

static GPtrArray *sorted_addresses(const MilterResult *result)
{
    g_autoptr(GHashTable) set = encrypted_addresses(result);
    GPtrArray *addresses = g_ptr_array_new_with_free_func(g_free);
    GHashTableIter each;
    void *address;

    for (g_hash_table_iter_init(&each, set); g_hash_table_iter_next(&each, &address, NULL);)
        g_ptr_array_add(addresses, g_strdup(address));
    g_ptr_array_sort(addresses, by_text);
    return addresses;
}

GPtrArray *milter_encrypted_mail_claim(const MilterGateway *gateway, MilterResult *result)
{
    GPtrArray *claimed =
        milter_sticky_is_used(gateway->config) ? sorted_addresses(result) : g_ptr_array_new();
    g_autoptr(GError) error = NULL;

    if (!pki_store_drop_encrypted(gateway->store, claimed, &error)
        || !pki_store_claim_encrypted(gateway->store, claimed, &error)) {
        g_ptr_array_set_size(claimed, 0);
        milter_result_defer(result, error);
    }
    return claimed;
}

static void record_if_possible(const MilterGateway *gateway, MilterResult *result)
{
    g_autoptr(GPtrArray) addresses = sorted_addresses(result);
    g_autoptr(GError) error = NULL;

    if (!pki_store_drop_encrypted(gateway->store, addresses, &error)
        || !pki_store_record_encrypted(gateway->store, addresses, &error))
        add_remark(result, error);
}

/* After a failure the claims stay, and they count like records. */
void milter_encrypted_mail_settle(const MilterGateway *gateway, const GPtrArray *claimed,
                                  MilterResult *result)
{
    g_autoptr(GHashTable) sent = claimed->len > 0 ? encrypted_addresses(result) : NULL;
    g_autoptr(GError) error = NULL;

    if (!milter_sticky_is_used(gateway->config))
        record_if_possible(gateway, result);
    else if (!pki_store_settle_encrypted(gateway->store, claimed, sent, &error))
        warning_report("%s", error->message);
}
