#include "milter/pass/reprocess_owner.h"

#include "base/address.h"
#include "milter/people/bindings.h"
#include "milter/people/logins.h"
#include "smime/mime/from.h"

void milter_key_owner_clear(MilterKeyOwner *owner)
{
    g_clear_pointer(&owner->address, g_free);
    g_clear_pointer(&owner->identities, g_ptr_array_unref);
    g_clear_pointer(&owner->refusal, g_free);
}

/* The MTA may have an alias for the address, so it need not be at the end of the mail's way. */
static bool leads_to_reprocessing(const MilterGateway *gateway, const MilterPath *recipient)
{
    g_autofree char *wanted = address_normalize(gateway->config->reprocess_address);
    g_autoptr(ConfigPerson) person = milter_people_find(gateway->people, recipient->address);

    for (unsigned i = 0; i < person->followed; i++)
        if (g_str_equal(config_person_address(person, i), wanted))
            return true;
    return false;
}

static unsigned count_reprocess_recipients(const MilterGateway *gateway, const MilterMessage *message)
{
    unsigned count = 0;

    for (unsigned i = 0; gateway->config->reprocess_address && i < message->recipients->len; i++)
        count += leads_to_reprocessing(gateway, message->recipients->pdata[i]);
    return count;
}

bool milter_reprocess_is_request(const MilterGateway *gateway, const MilterMessage *message)
{
    unsigned count = count_reprocess_recipients(gateway, message);

    return count > 0 && (message->submitted || count == message->recipients->len);
}

/* Returns true, as a refusal is not a failure. */
G_GNUC_PRINTF(3, 4) static bool refuse(MilterKeyOwner *owner, MilterCause cause, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    owner->cause = cause;
    owner->refusal = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return true;
}

/* On a trusted network and with sendmail(1), anybody can write any From address. */
static void check_submission(const MilterGateway *gateway, const MilterMessage *request,
                             MilterKeyOwner *owner)
{
    const ConfigSubmitter *submitter = request->submitter;

    if (!request->submitted)
        refuse(owner, MILTER_CAUSE_NOT_SUBMITTED, "this address takes mail only from this site's own users");
    else if (!request->at_gate && count_reprocess_recipients(gateway, request) < request->recipients->len)
        refuse(owner, MILTER_CAUSE_OTHER_RECIPIENT,
               "the message has other recipients too, and nobody has got it; send it to this address alone");
    else if (!request->login && !submitter)
        refuse(owner, MILTER_CAUSE_NOT_PERMITTED,
               "nothing proves who you are; send the message from a mail program that logs in");
    else if (!owner->address)
        refuse(owner, MILTER_CAUSE_BAD_FROM, "the From field must name exactly one address, your own");
    else if (submitter && !config_any_matches(submitter->may_sign, owner->address))
        refuse(owner, MILTER_CAUSE_NOT_PERMITTED, "<%s> is not in may_sign of [submitter %s]", owner->address,
               submitter->section.name);
}

/* An aliases file does not say whether anna@ leads to another name of Anna's, or to a colleague. */
static bool is_known_as_own_mailbox(const MilterPeople *people, const ConfigPerson *person)
{
    const ConfigUser *user = milter_people_user(people, person->main);

    return !person->is_renamed
        || (user && user->aliases && config_any_matches(user->aliases, config_person_address(person, 0)));
}

/* The answer is delivered to the person's mailbox, so the sender must own that too. */
static bool check_mailbox(const MilterGateway *gateway, const MilterMessage *request,
                          const ConfigPerson *person, MilterKeyOwner *owner, GError **error)
{
    const char *login = request->submitter ? NULL : request->login;
    bool owns = true;

    if (login && !milter_login_owns(gateway->people, login, owner->address, NULL, &owns, error))
        return false;
    if (!owns)
        return refuse(owner, MILTER_CAUSE_NOT_PERMITTED, "the login \"%s\" does not own <%s>", login,
                      owner->address);
    if (person->is_list)
        return refuse(owner, MILTER_CAUSE_NOT_PERMITTED,
                      "mail for <%s> goes to several readers, so nothing is decrypted for it",
                      owner->address);

    g_autofree char *hop = address_next_hop(owner->address);
    if (hop || !config_is_local(gateway->config, owner->address)
        || !config_is_local(gateway->config, person->main))
        return refuse(owner, MILTER_CAUSE_NOT_PERMITTED,
                      "mail for <%s> leaves this site, so nothing is decrypted for it", owner->address);

    owns = is_known_as_own_mailbox(gateway->people, person);
    if (!owns && login && !milter_login_owns(gateway->people, login, person->main, NULL, &owns, error))
        return false;
    return owns
        || refuse(owner, MILTER_CAUSE_NOT_PERMITTED,
                  "mail for <%s> is forwarded to <%s>, which is not known to be your mailbox; if it is, ask "
                  "your administrator for a [user] section",
                  owner->address, person->main);
}

/* Mail for another site's address is not decrypted here, so such an address does not count. */
static bool serves_others(const MilterGateway *gateway, const PkiEntry *identity, const ConfigPerson *person)
{
    if (milter_binding_is_for_domain(identity))
        return true;
    for (char **address = identity->addresses; *address; address++) {
        g_autoptr(ConfigPerson) other = milter_people_find(gateway->people, *address);

        if (config_is_local(gateway->config, *address)
            && (other->is_list || !config_person_has(person, other->main)))
            return true;
    }
    return false;
}

/* One key can be in several identities, such as a domain's and a user's. */
static bool is_personal(const MilterGateway *gateway, const PkiEntry *identity, const GPtrArray *all,
                        const ConfigPerson *person)
{
    for (unsigned i = 0; i < all->len; i++) {
        const PkiEntry *other = all->pdata[i];

        if ((other == identity || pki_private_key_matches(identity->key, other->cert))
            && serves_others(gateway, other, person))
            return false;
    }
    return true;
}

static bool find_personal_keys(const MilterGateway *gateway, const ConfigPerson *person,
                               MilterKeyOwner *owner, GError **error)
{
    g_autoptr(GPtrArray) all = pki_identity_source_list(gateway->identities, error);

    for (unsigned i = 0; all && i < person->addresses->len; i++) {
        g_autoptr(GPtrArray) found =
            pki_identity_source_find(gateway->identities, config_person_address(person, i), error);

        if (!found)
            return false;
        for (unsigned k = 0; k < found->len; k++)
            if (!g_ptr_array_find(owner->identities, found->pdata[k], NULL)
                && is_personal(gateway, found->pdata[k], all, person))
                g_ptr_array_add(owner->identities, pki_entry_ref(found->pdata[k]));
    }
    return all
        && (owner->identities->len > 0
            || refuse(owner, MILTER_CAUSE_NO_DECRYPTION_KEY,
                      "the gateway has no personal key for <%s>, and a key that others share is not used "
                      "here; ask your administrator",
                      owner->address));
}

bool milter_reprocess_find_owner(const MilterGateway *gateway, const MilterMessage *request,
                                 MilterKeyOwner *owner, GError **error)
{
    *owner = (MilterKeyOwner){smime_from_signer(request->entity), pki_entries_new()};
    check_submission(gateway, request, owner);
    if (owner->refusal)
        return true;
    if (gateway->aliases_are_outdated)
        return fail(error, ERROR_SYSTEM,
                    "an aliases file cannot be read, so it is not known where mail for %s goes",
                    owner->address);

    g_autoptr(ConfigPerson) person = milter_people_ask_owner(gateway->people, owner->address, error);
    return person && check_mailbox(gateway, request, person, owner, error)
        && (owner->refusal || find_personal_keys(gateway, person, owner, error));
}
