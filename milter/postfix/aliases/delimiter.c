#include "milter/postfix/aliases/delimiter.h"

#include "base/address.h"
#include "base/text.h"
#include "config/value.h"

#include <string.h>

#define NAME "recipient_delimiter"

/* Whether this key of a table can take mail for anna+x@ away from anna@. */
static bool takes_extensions(const char *key, char *const *domains, bool is_followed)
{
    g_autofree char *normal = address_normalize(key);

    return (!strchr(normal, '@') || config_any_matches(domains, address_domain(normal)))
        && (*normal == '@' || (!is_followed && strchr(normal, '+')));
}

static bool is_named(const PostfixAliasTable *table, char *const *files)
{
    for (; files && *files; files++)
        if (postfix_is_same_file(table->path, *files))
            return true;
    return false;
}

/* Where Postfix has no "+" as a delimiter, anna+x@ is usually an unknown address, and our default does no
 * harm. Returns the setting by which that address can be somebody else's, or NULL. `files` are the policy's
 * aliases. */
static const char *find_other_owner(const PostfixSite *site, char *const *domains, char *const *files)
{
    g_autoptr(GPtrArray) mailbox_tables = postfix_get_list(site->settings, NULL, "virtual_mailbox_maps");
    g_autoptr(PostfixLookup) mailboxes = postfix_lookup_new(mailbox_tables);

    for (unsigned i = 0; i < site->tables->len; i++) {
        const PostfixAliasTable *table = site->tables->pdata[i];
        bool counts = table->entries && postfix_site_uses(site, table);
        bool is_followed = counts && is_named(table, files);

        for (unsigned k = 0; counts && k < table->entries->len; k++) {
            const MilterAlias *entry = table->entries->pdata[k];
            bool keeps_name = !entry->has_other_targets && *entry->targets[0] == '@';

            if (!keeps_name && takes_extensions(entry->name, domains, is_followed))
                return postfix_text("\"%s\" in %s:%u", entry->name, entry->path, entry->line);
        }
    }
    for (unsigned i = 0; i < mailboxes->entries->len; i++) {
        const PostfixEntry *entry = mailboxes->entries->pdata[i];

        if (!entry->is_pattern && takes_extensions(entry->key, domains, false))
            return postfix_text("\"%s\" in %s", entry->key, entry->table);
    }
    return *postfix_get(site->settings, NULL, "luser_relay") ? "luser_relay" : NULL;
}

/* Postfix's value as a policy writes it, or NULL if a policy cannot have it. */
static const char *as_written(const PostfixSite *site)
{
    const char *value = postfix_get(site->settings, NULL, NAME);
    g_autofree char *parsed = NULL;

    if (!*value)
        return "none";
    if (!config_type_delimiters.parse(value, NULL, &parsed, NULL))
        return NULL;
    return strchr(value, '#') ? postfix_text("\"%s\"", value) : value;
}

const char *postfix_propose_delimiter(const PostfixSite *site, char *const *domains)
{
    bool has_none = !*postfix_get(site->settings, NULL, NAME);

    return has_none && !find_other_owner(site, domains, NULL) ? NULL : as_written(site);
}

/* The first character of `these` that `others` lacks, or NUL. */
static char first_missing(const char *these, const char *others)
{
    return these[strspn(these, others)];
}

void postfix_check_delimiter(const PostfixSite *site, const Config *config, GPtrArray *findings)
{
    const char *theirs = postfix_get(site->settings, NULL, NAME), *ours = config->recipient_delimiter;
    char only_ours = first_missing(ours, postfix_text("%s+", theirs)),
         only_theirs = first_missing(theirs, ours);
    const char *owner = strchr(ours, '+') && !strchr(theirs, '+')
        ? find_other_owner(site, config->local_domains, config->aliases)
        : NULL;
    const char *harm;

    if (owner)
        harm = postfix_text(
            "anna's key can decrypt mail for anna+x@, which Postfix may deliver to somebody else (see %s)",
            owner);
    else if (only_ours)
        harm = postfix_text("anna's key decrypts mail for anna%cx@, which Postfix takes for another user",
                            only_ours);
    else if (only_theirs)
        harm = postfix_text("mail for anna%cx@ reaches anna, but her keys and rules do not apply to it",
                            only_theirs);
    else
        return;

    const char *value = as_written(site);
    Finding *finding =
        finding_warn(findings, value ? NULL : "sealgate does not support Postfix's value",
                     NAME " is \"%s\" for sealgate and \"%s\" for Postfix, so %s", ours, theirs, harm);
    if (value)
        finding->manual_step = g_strdup_printf("in %s: " NAME " = %s", config->path, value);
}
