/* Turns an address into the person behind it (config/person.h). Rules, peers, identities and logins all ask
 * here. It follows the aliases files, the [user] sections, alias_domains and recipient_delimiter, in this
 * order, and then the directories.
 *
 * A MilterPeople never changes, so any number of threads may use it. All addresses are normalised. */
#pragma once

#include "config/config.h"

typedef struct MilterPeople MilterPeople;

/* Reads the aliases files. `identities` is of PkiEntry, and is not kept. `config` and `directories`, which
 * has a PkiDirectory for each [directory] section, must outlive the result. */
MilterPeople *milter_people_new(const Config *config, const GPtrArray *identities,
                                const GPtrArray *directories, GError **error);
MilterPeople *milter_people_ref(MilterPeople *people);
void milter_people_unref(MilterPeople *people);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterPeople, milter_people_unref)

/* The person as the policy and its files describe it. This cannot fail. */
ConfigPerson *milter_people_find(const MilterPeople *people, const char *address);
/* The same, with the aliases in the directories whose `attributes` include proxyAddresses. If one of those
 * does not answer, it fails with ERROR_SYSTEM. */
ConfigPerson *milter_people_ask(const MilterPeople *people, const char *address, GError **error);
/* The same, without the aliases that another entry has too. Use it before a key is lent. It costs a search
 * for each alias, which rules do not need. */
ConfigPerson *milter_people_ask_owner(const MilterPeople *people, const char *address, GError **error);
/* Whether several entries in such a directory have the address, or the one that it leads to. */
MUST_USE bool milter_people_is_shared(const MilterPeople *people, const char *address, bool *shared,
                                      GError **error);
/* Whether milter_people_ask() can know more about this address than milter_people_find(). */
bool milter_people_may_be_in_directory(const MilterPeople *people, const ConfigPerson *person);

/* Of ConfigPerson: everybody on a list, and on the lists that it includes, and those lists themselves. */
GPtrArray *milter_people_members(const MilterPeople *people, const ConfigPerson *list);
/* The [user] section with this name, or NULL. */
const ConfigUser *milter_people_user(const MilterPeople *people, const char *address);
const Config *milter_people_config(const MilterPeople *people);
/* Of Finding, borrowed: likely mistakes in the aliases files and the [user] sections. */
const GPtrArray *milter_people_warnings(const MilterPeople *people);
