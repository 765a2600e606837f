/* Checks that the policy's `aliases` are the tables that Postfix uses, and mean the same to both. */
#include "milter/postfix/aliases/aliases.h"

#include "base/address.h"
#include "base/text.h"
#include "milter/postfix/aliases/delimiter.h"
#include "milter/postfix/audit.h"

#include <string.h>
#include <sys/stat.h>

#define HARM                                                                                                 \
    "so mail for an alias in it is not decrypted with its owner's key, and sealgate may take a list in it "  \
    "for one person"
#define OTHER_PERSON                                                                                         \
    "so sealgate can follow an alias such as \"%s\" (%s:%u) to another person than Postfix does"

typedef struct {
    const PostfixSite *site;
    const Config *config;
    GPtrArray *findings;
} Check;

static void ask_for(const Check *check, Finding *finding, const char *key, const char *value)
{
    finding->manual_step = g_strdup_printf("in %s: %s = %s", check->config->path, key, value);
}

/* The table's place in the policy's list, or -1. */
static int place_of(const Check *check, const PostfixAliasTable *table)
{
    char **files = check->config->aliases;

    for (int i = 0; table->path && files && files[i]; i++)
        if (postfix_is_same_file(table->path, files[i]))
            return i;
    return -1;
}

static bool is_used(const Check *check, const char *file)
{
    for (unsigned i = 0; i < check->site->tables->len; i++) {
        const PostfixAliasTable *table = check->site->tables->pdata[i];

        if (table->path && postfix_site_uses(check->site, table) && postfix_is_same_file(table->path, file))
            return true;
    }
    return false;
}

/* Every system has aliases for root and for its services. They have no keys, and are not worth a warning. */
static bool concerns_people(const Check *check, const MilterAlias *entry)
{
    static TextPattern system = {"^(root|postmaster)$"};

    if (strchr(entry->name, '@'))
        return config_is_local(check->config, entry->name);
    return !text_has_pattern(entry->name, &system)
        && !(entry->targets[0] && !entry->targets[1] && text_has_pattern(entry->targets[0], &system));
}

static bool is_missing(const Check *check, const PostfixAliasTable *table)
{
    if (!table->entries || place_of(check, table) >= 0 || !postfix_site_uses(check->site, table))
        return false;
    for (unsigned i = 0; i < table->entries->len; i++)
        if (concerns_people(check, table->entries->pdata[i]))
            return true;
    return false;
}

/* Asks for the policy's files and the missing ones, in Postfix's order. */
static void ask_for_files(const Check *check, Finding *finding)
{
    g_autoptr(GPtrArray) files = g_ptr_array_new();

    for (unsigned i = 0; i < check->site->tables->len; i++) {
        const PostfixAliasTable *table = check->site->tables->pdata[i];

        if ((place_of(check, table) >= 0 && postfix_site_uses(check->site, table))
            || is_missing(check, table))
            postfix_site_add_file(files, table);
    }
    for (char **file = check->config->aliases; file && *file; file++)
        if (!is_used(check, *file))
            g_ptr_array_add(files, *file);
    ask_for(check, finding, "aliases", postfix_policy_list(files));
}

static bool has_directory_with_aliases(const Config *config)
{
    for (unsigned i = 0; i < config->directory_sections->len; i++) {
        const ConfigDirectory *section = config->directory_sections->pdata[i];

        if (section->attributes && config_any_matches(section->attributes, "proxyAddresses"))
            return true;
    }
    return false;
}

/* Postfix needs only the index file of an indexed table. NULL if the table has none. */
static const char *index_of(const PostfixAliasTable *table)
{
    static const char *const suffixes[][2] = {{"hash:", "db"}, {"btree:", "db"}, {"lmdb:", "lmdb"},
                                              {"cdb:", "cdb"}, {"dbm:", "pag"},  {"sdbm:", "pag"}};
    const char *name = table->name + (g_str_has_prefix(table->name, "proxy:") ? strlen("proxy:") : 0);

    for (size_t i = 0; table->path && i < G_N_ELEMENTS(suffixes); i++)
        if (g_str_has_prefix(name, suffixes[i][0]))
            return postfix_text("%s.%s", table->path, suffixes[i][1]);
    return NULL;
}

/* The table that we tell the administrator to add, so that Postfix accepts reprocess_address. */
static bool is_for_reprocessing(const Check *check, const PostfixAliasTable *table)
{
    const char *address = check->config->reprocess_address;

    return address && g_str_equal(table->name, postfix_text("inline:{%s=postmaster}", address));
}

static bool is_unread(const Check *check, const PostfixAliasTable *table)
{
    const char *index = index_of(table);
    bool is_absent = table->path && !g_file_test(table->path, G_FILE_TEST_EXISTS)
        && !(index && g_file_test(index, G_FILE_TEST_EXISTS));

    return !table->entries && !is_absent && !is_for_reprocessing(check, table) && place_of(check, table) < 0
        && postfix_site_uses(check->site, table);
}

/* A file that Postfix does not use is most likely an export of a table that we cannot read. So each of the
 * two is reported only without the other. */
static void check_unread_and_unused(const Check *check)
{
    bool has_unread = false, has_unused = false;

    for (char **file = check->config->aliases; file && *file; file++)
        has_unused |= !is_used(check, *file);
    for (unsigned i = 0; i < check->site->tables->len; i++) {
        const PostfixAliasTable *table = check->site->tables->pdata[i];

        if (!is_unread(check, table))
            continue;
        has_unread = true;
        if (!has_unused && !(strstr(table->name, "ldap:") && has_directory_with_aliases(check->config)))
            finding_warn(check->findings, "export it to a text file, and add that to the policy's aliases",
                         "sealgate cannot read %s in %s (%s), " HARM, table->name, table->parameter,
                         table->why_unread);
    }
    for (char **file = check->config->aliases; !has_unread && file && *file; file++)
        if (!is_used(check, *file))
            finding_warn(
                check->findings,
                "add it to Postfix's virtual_alias_maps or alias_maps, or remove it from the policy; if "
                "another server uses it to deliver your mail, change nothing",
                "the policy's aliases name %s, but Postfix does not use it for your domains, so a key "
                "can decrypt mail that Postfix delivers to somebody else",
                *file);
}

static void check_index(const Check *check, const PostfixAliasTable *table)
{
    const char *index = index_of(table), *folder = check->site->settings->folder;
    struct stat source, built;

    if (!index || stat(table->path, &source) != 0)
        return;

    bool exists = stat(index, &built) == 0;
    if (exists && source.st_mtime <= built.st_mtime)
        return;

    Finding *finding = exists
        ? finding_warn(check->findings, NULL,
                       "%s is newer than %s, so sealgate follows aliases that Postfix does not have yet",
                       table->path, index)
        : finding_warn(check->findings, NULL, "%s does not exist, so Postfix cannot use the aliases in %s",
                       index, table->path);
    finding->manual_step = g_strdup_printf(
        "%s%s%s %s", table->is_local ? "postalias" : "postmap", folder ? " -c " : "",
        folder ? postfix_quote(folder) : "",
        postfix_quote(table->name + (g_str_has_prefix(table->name, "proxy:") ? strlen("proxy:") : 0)));
}

static void check_format(const Check *check, const PostfixAliasTable *table)
{
    if (table->has_other_format)
        finding_warn(check->findings,
                     table->is_local ? "write a colon after each name, and index it with postalias"
                                     : "remove the colon after each name, and index it with postmap",
                     "%s is in %s, but has the format of %s, so sealgate does not apply it as Postfix does",
                     table->path, table->parameter, table->is_local ? "virtual(5)" : "aliases(5)");
}

static void check_tables(const Check *check)
{
    int latest[2] = {-1, -1}; /* the last place so far, for each of the two parameters */

    for (unsigned i = 0; i < check->site->tables->len; i++) {
        const PostfixAliasTable *table = check->site->tables->pdata[i];
        int place = place_of(check, table);

        if (is_missing(check, table))
            ask_for_files(check,
                          finding_warn(check->findings, NULL,
                                       "the policy's aliases do not name %s from %s, " HARM, table->path,
                                       table->parameter));
        if (place < 0 || !postfix_site_uses(check->site, table))
            continue;
        if (place < latest[table->is_local])
            ask_for_files(check,
                          finding_warn(check->findings, NULL,
                                       "the policy's aliases have the files of %s in another order, so "
                                       "sealgate and Postfix can use different entries for a name that is in "
                                       "%s and in an earlier file",
                                       table->parameter, table->path));
        latest[table->is_local] = place;
        check_format(check, table);
        check_index(check, table);
    }
}

/* A line "DOMAIN anything" in virtual(5) is no alias. */
static bool depends_on_domains(const Check *check, const MilterAlias *entry)
{
    g_autofree char *in_domain = g_strconcat("@", entry->name, NULL);

    if (!strchr(entry->name, '@'))
        return entry->is_local_alias || !config_is_local(check->config, in_domain);
    for (char **target = entry->targets; *target; target++)
        if (!strchr(*target, '@')
            || (!config_is_local(check->config, *target)
                && postfix_site_is_destination(check->site, address_domain(*target))))
            return true;
    return false;
}

/* The first entry, in the files that the policy names or lacks, whose meaning depends on myorigin or
 * mydestination. */
static const MilterAlias *find_dependent_entry(const Check *check)
{
    for (unsigned i = 0; i < check->site->tables->len; i++) {
        const PostfixAliasTable *table = check->site->tables->pdata[i];
        bool counts = table->entries && postfix_site_uses(check->site, table)
            && (place_of(check, table) >= 0 || is_missing(check, table));

        for (unsigned k = 0; counts && k < table->entries->len; k++)
            if (depends_on_domains(check, table->entries->pdata[k]))
                return table->entries->pdata[k];
    }
    return NULL;
}

/* A domain that is in mydestination for only one of the two, or NULL. */
static const char *find_disputed_domain(const Check *check)
{
    const Config *config = check->config;
    char *const *lists[] = {config->local_domains, config->mydestination};

    for (size_t i = 0; i < G_N_ELEMENTS(lists); i++)
        for (char *const *domain = lists[i]; domain && *domain; domain++)
            if (!g_str_equal(*domain, "none")
                && config_is_destination(config, *domain)
                    != postfix_site_is_destination(check->site, *domain))
                return *domain;
    for (unsigned i = 0; i < check->site->destinations->len; i++)
        if (!config_is_destination(config, check->site->destinations->pdata[i]))
            return check->site->destinations->pdata[i];
    return NULL;
}

static void check_domains(const Check *check)
{
    const MilterAlias *entry = find_dependent_entry(check);
    const char *origin = check->site->origin, *disputed = entry ? find_disputed_domain(check) : NULL;

    if (entry && *origin && !g_str_equal(origin, config_origin(check->config)))
        ask_for(check,
                finding_warn(check->findings, NULL,
                             "myorigin is %s for sealgate and %s for Postfix, " OTHER_PERSON,
                             config_origin(check->config), origin, entry->name, entry->path, entry->line),
                "myorigin", origin);
    if (disputed)
        ask_for(check,
                finding_warn(check->findings, NULL, "mydestination has %s only for %s, " OTHER_PERSON,
                             disputed,
                             config_is_destination(check->config, disputed) ? "sealgate" : "Postfix",
                             entry->name, entry->path, entry->line),
                "mydestination", postfix_site_mydestination(check->site));
}

void postfix_aliases_check(const PostfixSettings *settings, const Config *config, GPtrArray *findings)
{
    g_autoptr(PostfixSite) site = postfix_site_new(settings, config->local_domains);
    Check check = {site, config, findings};

    postfix_check_delimiter(site, config, findings);
    check_tables(&check);
    check_unread_and_unused(&check);
    check_domains(&check);
}
