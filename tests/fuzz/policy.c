/* Fuzzes the policy file: reads it, gets its warnings, and matches addresses against its rules. The same
 * text is also read as a Postfix table. */
#include "base/address.h"
#include "base/finding.h"
#include "cms/profile/cades_level.h"
#include "cms/profile/profile.h"
#include "cms/profile/variant.h"
#include "config/config.h"
#include "milter/postfix/tables/table.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>

static ConfigWords words;

void fuzz_setup(void)
{
    static const char *const digests[] = {"sha256", "sm3", NULL};

    words = (ConfigWords){cms_profile_names(), cms_profile_cipher_names(), cms_variant_names,
                          cms_cades_level_words, digests};
}

/* Writes an address as an MTA would give it, with a quoted local part. A rule holds the address without
 * quotes, and in that form a space at its start would be lost. */
static char *spell(const char *normal)
{
    const char *at = strrchr(normal, '@');
    GString *spelt = g_string_new("<\"");

    for (; *normal && normal != at; normal++)
        g_string_append_printf(spelt, "\\%c", *normal);
    g_string_append_printf(spelt, "\"%s>", normal);
    return g_string_free(spelt, false);
}

static const ConfigRule *rule_for(const ConfigMatcher *matcher, const char *address)
{
    g_autoptr(ConfigPerson) person = config_person_new(address);

    return config_match(matcher, person).rule;
}

/* An address that a rule names must match that rule or an earlier one. Otherwise its mail would be sent
 * unprotected. */
static void check_rule(const ConfigMatcher *matcher, const ConfigRule *rule)
{
    for (char **to = rule->to;
         to && *to && !rule->from && !rule->subject && !rule->headers && !rule->except_to; to++) {
        g_autofree char *spelt = spell(*to);
        g_autofree char *address = address_normalize(spelt);
        const ConfigRule *found = rule_for(matcher, address);

        if (address_is_glob(*to) || !address_is_plain(spelt))
            continue;
        g_assert_nonnull(found);
        g_assert_cmpuint(found->section.line, <=, rule->section.line);
    }
}

static TextReadings *read_field(const char *name, G_GNUC_UNUSED void *context)
{
    TextReadings *readings = text_readings_new();

    fuzz_assert_one_line(name);
    text_readings_take(readings, g_strdup("Re: [secure] \xd1\x8f"), true);
    text_readings_take(readings, g_strdup("\"Company-Confidential\""), false);
    return readings;
}

static void use(const Config *config)
{
    g_autoptr(GPtrArray) warnings = finding_array_new();

    g_autoptr(ConfigMatcher) matcher =
        config_matcher_new(config, "alice@a.example", NULL, read_field, NULL, NULL);
    config_add_warnings(config, warnings);
    for (unsigned i = 0; i < warnings->len; i++) {
        g_autofree char *text = finding_text(warnings->pdata[i]);

        fuzz_assert_one_line(text);
    }
    for (unsigned i = 0; i < config->rules->len; i++)
        check_rule(matcher, config->rules->pdata[i]);
    fuzz_has_passed = true;
    g_assert_nonnull(config->local_domains[0]);
    g_assert_true(g_path_is_absolute(config->state));
    fuzz_assert_one_line(config->hostname);
    rule_for(matcher, "bob@b.example");
    g_free(config_without_extension(config, "bob+x@b.example"));
    config_is_local(config, "alice@a.example");
    config_trusts_client(config, "192.0.2.1");
    config_trusts_client(config, "2001:db8::1");
}

static void check_entry(const char *key, const char *result, void *size)
{
    g_assert_cmpuint(strlen(key) + strlen(result), <=, *(size_t *)size + strlen("*"));
}

static void read_tables(const char *path, const uint8_t *data, size_t size)
{
    static const char *const types[] = {"texthash", "regexp", "inline", "cidr", "static"};

    for (size_t i = 0; i < G_N_ELEMENTS(types); i++) {
        g_autofree char *table = i < 2
            ? g_strdup_printf("%s:%s", types[i], path)
            : g_strdup_printf("%s:{%.*s}", types[i], (int)size, size ? (const char *)data : "");

        g_assert_true(postfix_table_read(table, check_entry, &size, NULL));
    }
}

void fuzz_one(const uint8_t *data, size_t size)
{
    const char *path = fuzz_file(data, size);
    g_autoptr(GError) error = NULL;
    g_autoptr(Config) config = config_load(path, &words, &error);

    if (error) {
        g_assert_error(error, ERROR_DOMAIN, ERROR_USAGE);
        g_assert_true(g_str_has_prefix(error->message, path));
        fuzz_assert_one_line(error->message);
    }
    if (fuzz_outcome(config, &error))
        use(config);
    read_tables(path, data, size);
}
