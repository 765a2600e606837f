/* The tables that the policy gives for aliases, and one look-up in them, in the order in which Postfix tries
 * its keys. people.c repeats the look-up until it arrives at a mailbox. */
#pragma once

#include "config/config.h"
#include "milter/people/aliases_file.h"

typedef struct {
    const Config *config;
    GPtrArray *entries;          /* of MilterAlias; owns those of the next two tables */
    GHashTable *virtual, *local; /* from a name to its first MilterAlias */
    GHashTable *users;           /* from the main address and each alias to the ConfigUser */
} MilterAliasTables;

/* Fails if a file cannot be read, or if two [user] sections claim one address. Clear the tables in any case.
 */
MUST_USE bool milter_alias_tables_load(MilterAliasTables *tables, const Config *config, GPtrArray *findings,
                                       GError **error);
void milter_alias_tables_clear(MilterAliasTables *tables);

typedef struct {
    const MilterAlias *entry; /* NULL if there is none */
    bool ignores_extension;   /* it is not for the whole address */
    bool is_catch_all;
} MilterAliasMatch;

/* `base` is the address without its extension, or NULL if it has none. `skipped` is the entry of aliases(5)
 * that has led to the address, or NULL: local(8) does not use that one again. */
MilterAliasMatch milter_alias_tables_find(const MilterAliasTables *tables, bool local, const char *address,
                                          const char *base, const MilterAlias *skipped);
/* Whether aliases(5) has owner-NAME for the entry. Postfix then sends its mail through virtual(5) again. */
bool milter_alias_tables_has_owner(const MilterAliasTables *tables, const MilterAlias *entry);
/* The address that a name or target in a table stands for. `address` was looked up, and gives "@domain" its
 * user. */
char *milter_alias_tables_complete(const MilterAliasTables *tables, const char *target, const char *address);
