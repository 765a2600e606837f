/* The person behind an address: the mailbox where its mail ends, and that mailbox's other addresses.
 * milter/people/people.h finds it. All addresses are normalised. */
#pragma once

#include <glib.h>
#include <stdbool.h>

typedef struct {
    /* Each address once. The first `followed` ones are the way that the mail takes, from the address that was
     * asked for to `main`. The rest are other addresses that lead to `main`. */
    GPtrArray *addresses;
    unsigned followed;
    unsigned delivered; /* the index of the address that gets the mail: `main`, or `main` with an extension */
    const char *main;
    /* `main` delivers to several targets, to a program or to nobody. Only the way to a list is given. */
    bool is_list;
    GStrv members; /* a list's own targets, as far as they are known; otherwise NULL */
    /* On the way, an aliases file or an extension changes the name. That may be a forward to a colleague. */
    bool is_renamed;
    bool by_catch_all; /* the way leads through an entry for all the unknown addresses of a domain */
} ConfigPerson;

/* A person who has only this address. */
ConfigPerson *config_person_new(const char *address);
void config_person_free(ConfigPerson *person);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(ConfigPerson, config_person_free)

const char *config_person_address(const ConfigPerson *person, unsigned index);
bool config_person_has(const ConfigPerson *person, const char *address);
/* Whether the mail is delivered to `main` with an extension. */
bool config_person_has_extension(const ConfigPerson *person);
/* Whether a pattern names the address with this index. A wildcard counts only on the mail's way. Otherwise
 * *@old.example would name everybody who has an alias there, whichever address the mail is for. */
bool config_person_is_named_at(const ConfigPerson *person, unsigned index, char *const *globs);
/* The same for any address. */
bool config_person_is_named(const ConfigPerson *person, char *const *globs);
