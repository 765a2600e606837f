/* What Postfix does with a recipient's address: its alias tables, and the domains in which a name without a
 * domain counts. Private to this folder. All text is interned. */
#pragma once

#include "milter/people/aliases_file.h"
#include "milter/postfix/settings.h"
#include "milter/postfix/tables/lookup.h"

typedef struct {
    const char *parameter; /* virtual_alias_maps or alias_maps */
    bool is_local;         /* the second of these */
    const char *name;      /* TYPE:NAME */
    const char *path;      /* its text file; NULL if it has none */
    GPtrArray *entries;    /* of MilterAlias; NULL if we cannot read it */
    const char *why_unread;
    bool has_other_format; /* it has the format that belongs to the other parameter */
} PostfixAliasTable;

typedef struct {
    const PostfixSettings *settings;
    GPtrArray *tables;  /* of PostfixAliasTable, in the order in which Postfix asks them */
    const char *origin; /* $myorigin, normalised; empty if it is not known */
    /* The domains of $mydestination, as far as we can list them: those that it names itself, and those of the
     * policy and of the aliases that its tables have. */
    GPtrArray *destinations;
    bool uses_alias_maps; /* mail for a local domain can reach them */
} PostfixSite;

/* `domains` are the local domains. */
PostfixSite *postfix_site_new(const PostfixSettings *settings, char *const *domains);
void postfix_site_free(PostfixSite *site);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PostfixSite, postfix_site_free)

/* Whether the domain is in $mydestination. */
bool postfix_site_is_destination(const PostfixSite *site, const char *domain);
/* Whether mail for a local domain can reach the table. */
bool postfix_site_uses(const PostfixSite *site, const PostfixAliasTable *table);
/* $mydestination as a policy writes it. */
const char *postfix_site_mydestination(const PostfixSite *site);
/* Appends the table as the policy's `aliases` names it, unless it is there already. */
void postfix_site_add_file(GPtrArray *files, const PostfixAliasTable *table);
bool postfix_is_same_file(const char *one, const char *other);
/* The items with ", " between them, or NULL if there are none. */
const char *postfix_policy_list(const GPtrArray *items);
