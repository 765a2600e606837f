#include "config/value.h"

#include "base/spelling.h"
#include "base/text.h"

#include <string.h>

#define WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static bool read_items(const ConfigType *type, const char *value, const ConfigContext *context,
                       GStrvBuilder *list, GError **error)
{
    g_auto(GStrv) items = config_syntax_split(value);

    for (char **item = items; *item; item++) {
        g_autofree char *text = config_syntax_unquote(*item);
        g_autofree char *parsed = NULL;

        if (!*text)
            return fail(error, ERROR_USAGE, "an item is empty");
        if (!type->is_free_text && strcmp(text, *item) != 0) {
            if (!read_items(type, text, context, list, error))
                return false;
        } else if (!type->is_free_text && text[0] != '"' && strpbrk(text, " ;")) {
            return fail(error, ERROR_USAGE, "\"%s\" is not one item; separate items with commas", text);
        } else if (type->parse(text, context, &parsed, error)) {
            g_strv_builder_add(list, parsed);
        } else {
            return false;
        }
    }
    return true;
}

/* In `to = a@x ; b@y`, the ; starts a comment, and the second address would be ignored silently. This finds
 * comments that look like a further item. */
static bool comment_hides_item(const ConfigType *type, const char *comment, const ConfigContext *context)
{
    if (comment[0] != ';')
        return false;
    const char *start = comment + strspn(comment, "; ");
    g_autofree char *word = g_strndup(start, strcspn(start, " ,;"));
    g_autofree char *parsed = NULL;
    const char *mark = strpbrk(word, "@*.:/<");

    if (mark && (mark[1] || *mark == '*'))
        return true;
    return (type == &config_type_profiles || type == &config_type_ciphers || type == &config_type_variants)
        && type->parse(word, context, &parsed, NULL);
}

static bool read_list(const ConfigType *type, const ConfigEntry *entry, const ConfigContext *context,
                      GStrv *member, GError **error)
{
    g_autoptr(GStrvBuilder) list = g_strv_builder_new();

    if (comment_hides_item(type, entry->comment, context))
        return fail(error, ERROR_USAGE,
                    "\"%s\" may be more items or a comment; separate items with commas, and start a comment "
                    "with #",
                    entry->comment);
    if (!read_items(type, entry->value, context, list, error))
        return false;
    *member = g_strv_builder_end(list);
    return **member || fail(error, ERROR_USAGE, "the list is empty; give a value, or remove the line");
}

bool config_value_read(const ConfigType *type, const ConfigEntry *entry, const ConfigContext *context,
                       void *member, GError **error)
{
    g_autofree char *text = config_syntax_unquote(entry->value);

    if (!*g_strstrip(text))
        return fail(error, ERROR_USAGE, "the value is empty; give one, or remove the line");
    if (type->check && !type->check(entry, error))
        return false;
    config_value_clear(type, member);
    return type->is_list ? read_list(type, entry, context, member, error)
                         : type->parse(text, context, member, error);
}

void config_value_clear(const ConfigType *type, void *member)
{
    if (type->is_list)
        g_clear_pointer((GStrv *)member, g_strfreev);
    else if (type->owns_text)
        g_clear_pointer((char **)member, g_free);
}

bool config_value_keyword(const char *text, const char *const *words, unsigned *index, GError **error)
{
    for (unsigned i = 0; words[i]; i++) {
        if (g_ascii_strcasecmp(text, words[i]) == 0) {
            *index = i;
            return true;
        }
    }
    g_autofree char *all = g_strjoinv(", ", (char **)words);
    const char *nearest = spelling_nearest(text, words);

    /* Never suggest a value that turns protection off. For example, the nearest word to "on" is "no". */
    if (!nearest || g_strv_contains(WORDS("no", "none", "off"), nearest))
        return fail(error, ERROR_USAGE, "unknown value \"%s\"; the choices are: %s", text, all);
    return fail(error, ERROR_USAGE, "unknown value \"%s\"; did you mean \"%s\"? The choices are: %s", text,
                nearest, all);
}

G_STATIC_ASSERT(sizeof(ConfigDemand) == sizeof(unsigned));

static bool parse_bool(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                       GError **error)
{
    unsigned index = 0;

    if (!config_value_keyword(text, WORDS("no", "false", "off", "yes", "true", "on"), &index, error))
        return false;
    *(bool *)member = index >= 3;
    return true;
}

static bool parse_demand(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                         GError **error)
{
    static const ConfigDemand demands[] = {CONFIG_NO, CONFIG_IF_POSSIBLE, CONFIG_REQUIRED};
    unsigned index = 0;

    if (!config_value_keyword(text, WORDS("no", "if-possible", "required"), &index, error))
        return false;
    *(ConfigDemand *)member = demands[index];
    return true;
}

static bool parse_encryption_demand(const char *text, G_GNUC_UNUSED const ConfigContext *context,
                                    void *member, GError **error)
{
    return config_value_keyword(text, WORDS("no", "if-possible", "sticky", "required"), member, error);
}

static bool parse_format(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                         GError **error)
{
    return config_value_keyword(text, WORDS("detached", "opaque"), member, error);
}

static bool parse_signatures(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                             GError **error)
{
    return config_value_keyword(text, WORDS("keep", "strip", "strip-national"), member, error);
}

static bool parse_national_signatures(const char *text, G_GNUC_UNUSED const ConfigContext *context,
                                      void *member, GError **error)
{
    return config_value_keyword(text, WORDS("always", "known-readers"), member, error);
}

static bool parse_otherwise(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                            GError **error)
{
    return config_value_keyword(text, WORDS("tag", "hold", "reject"), member, error);
}

static bool parse_revocation(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                             GError **error)
{
    return config_value_keyword(text, WORDS("off", "soft", "hard"), member, error);
}

static bool parse_gateway_mode(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                               GError **error)
{
    return config_value_keyword(text, WORDS("enforce", "observe"), member, error);
}

static bool parse_log(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                      GError **error)
{
    return config_value_keyword(text, WORDS("stderr", "syslog"), member, error);
}

static bool parse_log_format(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                             GError **error)
{
    return config_value_keyword(text, WORDS("text", "json"), member, error);
}

static bool copy_keyword(const char *text, const char *const *words, char **member, GError **error)
{
    unsigned index = 0;

    if (!config_value_keyword(text, words, &index, error))
        return false;
    *member = g_strdup(words[index]);
    return true;
}

static bool parse_requirement(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                              GError **error)
{
    return copy_keyword(text, WORDS("signed", "encrypted"), member, error);
}

static bool parse_profile(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return copy_keyword(text, context->words->profiles, member, error);
}

static bool parse_cipher(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return copy_keyword(text, context->words->ciphers, member, error);
}

static bool parse_variant(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return copy_keyword(text, context->words->variants, member, error);
}

static bool parse_digest(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return copy_keyword(text, context->words->digests, member, error);
}

static bool parse_level(const char *text, const ConfigContext *context, void *member, GError **error)
{
    return config_value_keyword(text, context->words->levels, member, error);
}

static bool parse_duration(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                           GError **error)
{
    return text_duration(text, member, error);
}

static bool parse_count(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                        GError **error)
{
    guint64 number;

    if (!g_ascii_string_to_unsigned(text, 10, 1, G_MAXINT32, &number, NULL))
        return fail(error, ERROR_USAGE, "\"%s\" is not a whole number from 1 to %d, in digits only", text,
                    G_MAXINT32);
    *(unsigned *)member = number;
    return true;
}

static bool parse_seconds(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                          GError **error)
{
    g_autofree char *digits = g_strchomp(
        g_strndup(text, strlen(text) - (g_str_has_suffix(text, "s") || g_str_has_suffix(text, "S"))));
    guint64 number;

    if (!g_ascii_string_to_unsigned(digits, 10, 1, 3600, &number, NULL))
        return fail(error, ERROR_USAGE, "\"%s\" is not a number of seconds from 1 to 3600", text);
    *(unsigned *)member = number;
    return true;
}

static bool parse_size(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                       GError **error)
{
    static const char *const units[][3] = {
        {"", "b", "bytes"}, {"k", "kb", "kib"}, {"m", "mb", "mib"}, {"g", "gb", "gib"}};
    g_autofree char *digits = g_strndup(text, strspn(text, "0123456789"));
    g_autofree char *unit = g_strchug(g_ascii_strdown(text + strlen(digits), -1));
    guint64 number;

    for (size_t i = 0; i < G_N_ELEMENTS(units); i++) {
        if (g_strv_contains(WORDS(units[i][0], units[i][1], units[i][2]), unit)
            && g_ascii_string_to_unsigned(digits, 10, 1, G_MAXINT64 >> (10 * i), &number, NULL)) {
            *(uint64_t *)member = number << (10 * i);
            return true;
        }
    }
    return fail(error, ERROR_USAGE,
                "\"%s\" is not a size; write a whole number above 0, optionally followed by K, M or G", text);
}

static bool parse_file_mode(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                            GError **error)
{
    guint64 mode;

    if (!g_ascii_string_to_unsigned(text, 8, 0, 0777, &mode, NULL) || (mode & 0600) != 0600)
        return fail(error, ERROR_USAGE, "\"%s\" is not an octal mode from 0600 to 0777, such as 0660", text);
    *(unsigned *)member = mode;
    return true;
}

static bool parse_path(const char *text, const ConfigContext *context, void *member, GError **error)
{
    if (text[0] == '~' || text[0] == '$')
        return fail(error, ERROR_USAGE, "the %c in \"%s\" is not expanded; write the full path", text[0],
                    text);
    *(char **)member = g_canonicalize_filename(text, context->folder);
    return true;
}

static bool parse_public_roots(const char *text, const ConfigContext *context, void *member, GError **error)
{
    ConfigPublicRoots *roots = member;

    if (parse_bool(text, context, &roots->on, NULL))
        return true;
    if (!strpbrk(text, "/."))
        return fail(error, ERROR_USAGE, "expected yes, no, or the path of a module such as libnssckbi.so");
    roots->on = true;
    return parse_path(text, context, &roots->module, error);
}

static bool parse_text(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                       G_GNUC_UNUSED GError **error)
{
    *(char **)member = g_strdup(text);
    return true;
}

static bool check_logins(const ConfigEntry *entry, GError **error)
{
    g_auto(GStrv) items = config_syntax_split(entry->value);

    for (char **item = items; *item; item++) {
        g_autofree char *text = config_syntax_unquote(*item);

        if (strpbrk(text, strcmp(text, *item) == 0 ? " ;" : ",;"))
            return fail(error, ERROR_USAGE,
                        "%s is not one login; separate logins with commas, and put a login that contains a "
                        "space in quotes",
                        *item);
    }
    return true;
}

const ConfigType config_type_bool = {parse_bool};
const ConfigType config_type_demand = {parse_demand};
const ConfigType config_type_encryption_demand = {parse_encryption_demand};
const ConfigType config_type_format = {parse_format};
const ConfigType config_type_signatures = {parse_signatures};
const ConfigType config_type_national_signatures = {parse_national_signatures};
const ConfigType config_type_otherwise = {parse_otherwise};
const ConfigType config_type_requirements = {parse_requirement, .is_list = true};
const ConfigType config_type_revocation = {parse_revocation};
const ConfigType config_type_gateway_mode = {parse_gateway_mode};
const ConfigType config_type_log = {parse_log};
const ConfigType config_type_log_format = {parse_log_format};
const ConfigType config_type_profiles = {parse_profile, .is_list = true};
const ConfigType config_type_ciphers = {parse_cipher, .is_list = true};
const ConfigType config_type_variants = {parse_variant, .is_list = true};
const ConfigType config_type_digest = {parse_digest, .owns_text = true};
const ConfigType config_type_level = {parse_level};
const ConfigType config_type_duration = {parse_duration};
const ConfigType config_type_count = {parse_count};
const ConfigType config_type_seconds = {parse_seconds};
const ConfigType config_type_size = {parse_size};
const ConfigType config_type_file_mode = {parse_file_mode};
const ConfigType config_type_path = {parse_path, .owns_text = true};
const ConfigType config_type_public_roots = {parse_public_roots, .owns_text = true};
const ConfigType config_type_paths = {parse_path, .is_list = true, .is_free_text = true};
const ConfigType config_type_logins = {parse_text, .is_list = true, .is_free_text = true,
                                       .check = check_logins};
const ConfigType config_type_names = {parse_text, .is_list = true};
const ConfigType config_type_text = {parse_text, .owns_text = true};
