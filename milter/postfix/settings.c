#include "milter/postfix/settings.h"

#include "base/text.h"
#include "milter/postfix/tables/table.h"

#include <stdlib.h>
#include <string.h>

#define BLANKS " \t\r\n"

enum {
    NESTING_MAX = 16
};

/* The columns of master.cf. */
enum {
    NAME,
    TYPE,
    CHROOT = 4,
    PROCESS_LIMIT = 6,
    COMMAND,
};

const char *postfix_text(const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *text = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    return text_intern(text);
}

static GPtrArray *split(const char *text, const char *separators)
{
    GPtrArray *items = g_ptr_array_new_null_terminated(8, NULL, true);

    while (*(text += strspn(text, separators))) {
        int size = 0;

        for (int depth = 0; text[size] && (depth > 0 || !strchr(separators, text[size])); size++)
            depth += (text[size] == '{') - (text[size] == '}');
        g_ptr_array_add(items, (char *)postfix_text("%.*s", size, text));
        text += size;
    }
    return items;
}

GPtrArray *postfix_split(const char *text)
{
    return split(text, "," BLANKS);
}

const char *postfix_join(const GPtrArray *list)
{
    g_autofree char *text = list->len ? g_strjoinv(",", (char **)list->pdata) : g_strdup("");

    return text_intern(text);
}

static void assign(GHashTable *table, const char *assignment)
{
    g_auto(GStrv) sides = g_strsplit(assignment, "=", 2);

    if (sides[0] && sides[1])
        g_hash_table_insert(table, (char *)text_intern(g_strstrip(sides[0])),
                            (char *)text_intern(g_strstrip(sides[1])));
}

static GHashTable *table_of(const char *assignments)
{
    GHashTable *table = g_hash_table_new(g_str_hash, g_str_equal);
    g_auto(GStrv) lines = g_strsplit(assignments, "\n", -1);

    for (char **line = lines; *line; line++)
        assign(table, *line);
    return table;
}

static const char *look_up(const PostfixSettings *settings, const PostfixService *service, const char *name,
                           unsigned depth);

static const char *expand(const PostfixSettings *settings, const PostfixService *service, const char *text,
                          unsigned depth)
{
    if (!strchr(text, '$'))
        return text_intern(text);

    g_auto(GStrv) parts =
        g_regex_split_simple("\\$(?|(\\$|\\w+)|\\{(\\w+)\\}|\\((\\w+)\\))", text, G_REGEX_RAW, 0);
    g_autoptr(GString) value = g_string_new(NULL);
    for (unsigned i = 0; parts[i]; i++) {
        bool is_name = i % 2 && *parts[i] != '$';

        if (depth == NESTING_MAX || (i % 2 == 0 && strchr(parts[i], '$')))
            return NULL;
        g_string_append(value, is_name ? look_up(settings, service, parts[i], depth + 1) : parts[i]);
    }
    return text_intern(g_strstrip(value->str));
}

/* postconf -x expands main.cf without regard to any service, whose -o may replace a name that main.cf refers
 * to. So plain references are followed here, and only conditional ones are left to postconf. */
static const char *look_up(const PostfixSettings *settings, const PostfixService *service, const char *name,
                           unsigned depth)
{
    const char *own = service ? g_hash_table_lookup(service->overrides, name) : NULL;
    const char *written = g_hash_table_lookup(settings->written, name);

    if (own || !written)
        return own ? own : "";

    const char *value = expand(settings, service, written, depth);
    if (!value)
        value = g_hash_table_lookup(settings->expanded, name);
    return value ? value : "";
}

const char *postfix_expand(const PostfixSettings *settings, const PostfixService *service, const char *text)
{
    return expand(settings, service, text, 0);
}

const char *postfix_escape(const char *text)
{
    g_autoptr(GString) escaped = g_string_new(text);

    g_string_replace(escaped, "$", "$$", 0);
    return text_intern(escaped->str);
}

bool postfix_overrides(const PostfixService *service, const char *name)
{
    return service && g_hash_table_contains(service->overrides, name);
}

const char *postfix_get_written(const PostfixSettings *settings, const PostfixService *service,
                                const char *name)
{
    const char *written = g_hash_table_lookup(settings->written, name);

    if (postfix_overrides(service, name))
        return postfix_escape(postfix_get(settings, service, name));
    return written ? written : "";
}

bool postfix_has_inline_tables(const PostfixSettings *settings)
{
    static TextPattern older = {"^([12]\\.|3\\.[0-6]\\b)"};

    return !text_has_pattern(postfix_get(settings, NULL, "mail_version"), &older);
}

const char *postfix_get(const PostfixSettings *settings, const PostfixService *service, const char *name)
{
    return look_up(settings, service, name, 0);
}

bool postfix_is(const PostfixSettings *settings, const PostfixService *service, const char *name,
                const char *word)
{
    return g_ascii_strcasecmp(postfix_get(settings, service, name), word) == 0;
}

GPtrArray *postfix_get_list(const PostfixSettings *settings, const PostfixService *service, const char *name)
{
    return postfix_split(postfix_get(settings, service, name));
}

bool postfix_inherits(const PostfixSettings *settings, const PostfixService *service, const char *name)
{
    return !postfix_overrides(service, name)
        && g_str_equal(postfix_get(settings, service, name), postfix_get(settings, NULL, name));
}

void postfix_set(PostfixSettings *settings, PostfixService *service, const char *name, const char *value)
{
    const char *expanded = service ? postfix_expand(settings, service, value) : NULL;

    g_hash_table_insert(service ? service->overrides : settings->written, (char *)text_intern(name),
                        (char *)text_intern(expanded ? expanded : value));
}

PostfixService *postfix_find(const PostfixSettings *settings, const char *name, const char *type)
{
    for (unsigned i = 0; i < settings->services->len; i++) {
        PostfixService *service = settings->services->pdata[i];

        if (g_str_equal(service->name, name) && g_str_equal(service->type, type))
            return service;
    }
    return NULL;
}

PostfixService *postfix_add(PostfixSettings *settings, const char *line)
{
    g_autoptr(GPtrArray) list = split(line, BLANKS);
    const char *const *words = (const char *const *)list->pdata;

    if (list->len <= COMMAND)
        return NULL;

    PostfixService *service = postfix_find(settings, words[NAME], words[TYPE]);
    if (!service) {
        service = g_new0(PostfixService, 1);
        service->overrides = table_of("");
        g_ptr_array_add(settings->services, service);
    }
    const char *limit = words[PROCESS_LIMIT];
    *service = (PostfixService){
        .name = words[NAME],
        .type = words[TYPE],
        .command = words[COMMAND],
        .line = text_intern(line),
        .chroot = *words[CHROOT] == 'y'
            || (*words[CHROOT] == '-' && postfix_is(settings, NULL, "compatibility_level", "0")),
        .process_limit =
            strtoul(*limit == '-' ? postfix_get(settings, NULL, "default_process_limit") : limit, NULL, 10),
        .overrides = service->overrides,
    };
    g_hash_table_remove_all(service->overrides);
    /* postconf writes every option as -o NAME=VALUE, or with blanks as -o {NAME=VALUE}. */
    for (unsigned i = COMMAND + 2; i < list->len; i++) {
        if (g_str_equal(words[i - 1], "-o"))
            assign(service->overrides,
                   *words[i] == '{' ? postfix_text("%.*s", (int)strlen(words[i]) - 2, words[i] + 1)
                                    : words[i]);
    }
    return service;
}

typedef struct {
    const GRegex *regex;
    bool is_found;
} PortSearch;

static void search_entry(G_GNUC_UNUSED const char *key, const char *result, void *data)
{
    PortSearch *search = data;

    search->is_found |= g_regex_match(search->regex, result, 0, NULL);
}

/* The port of a content filter may appear only in the FILTER action of an access table. */
static bool access_table_matches(const GRegex *regex, const char *value)
{
    g_autoptr(GPtrArray) words = postfix_split(value);
    PortSearch search = {regex};

    for (unsigned i = 1; i < words->len; i++) {
        if (text_matches("*check_*_access", words->pdata[i - 1])
            && postfix_table_read(words->pdata[i], search_entry, &search, NULL) && search.is_found)
            return true;
    }
    return false;
}

static bool mentions_port(const PostfixSettings *settings, unsigned port)
{
    const char *pattern = postfix_text("^%u +inet|:%u\\b", port, port);
    g_autoptr(GRegex) regex = g_regex_new(pattern, G_REGEX_RAW, 0, NULL);
    g_autoptr(GList) values = g_hash_table_get_values(settings->written);

    for (unsigned i = 0; i < settings->services->len; i++)
        values = g_list_prepend(values, (char *)((PostfixService *)settings->services->pdata[i])->line);
    for (const GList *value = values; value; value = value->next) {
        if (g_regex_match(regex, value->data, 0, NULL) || access_table_matches(regex, value->data))
            return true;
    }
    return false;
}

unsigned postfix_unused_port(const PostfixSettings *settings, unsigned first)
{
    while (mentions_port(settings, first))
        first++;
    return first;
}

static void service_free(void *service)
{
    g_hash_table_unref(((PostfixService *)service)->overrides);
    g_free(service);
}

static PostfixSettings *settings_new(const char *folder, const char *written, const char *expanded,
                                     const char *services)
{
    PostfixSettings *settings = g_new(PostfixSettings, 1);
    g_auto(GStrv) lines = g_strsplit(services, "\n", -1);

    *settings = (PostfixSettings){folder, table_of(written), table_of(expanded),
                                  g_ptr_array_new_with_free_func(service_free)};
    for (char **line = lines; *line; line++)
        postfix_add(settings, *line);
    return settings;
}

void postfix_settings_free(PostfixSettings *settings)
{
    g_hash_table_unref(settings->written);
    g_hash_table_unref(settings->expanded);
    g_ptr_array_unref(settings->services);
    g_free(settings);
}

PostfixSettings *postfix_settings_stock(void)
{
    return settings_new(NULL,
                        "queue_directory = /var/spool/postfix\n"
                        "cleanup_service_name = cleanup\n"
                        "inet_interfaces = all\n"
                        "mynetworks = 127.0.0.0/8 [::1]/128\n"
                        "milter_default_action = tempfail\n"
                        "milter_protocol = 6\n"
                        "rewrite_service_name = rewrite\n"
                        "address_verify_default_transport = smtp\n"
                        "address_verify_relay_transport = relay\n"
                        "address_verify_local_transport = local\n"
                        "address_verify_virtual_transport = virtual\n"
                        "bounce_size_limit = 50000\n",
                        "",
                        "smtp inet n - y - 100 smtpd\n"
                        "pickup unix n - y 60 1 pickup\n"
                        "cleanup unix n - y - 0 cleanup\n"
                        "qmgr unix n - n 300 1 qmgr\n"
                        "rewrite unix - - y - - trivial-rewrite\n"
                        "smtp unix - - y - - smtp\n"
                        "relay unix - - y - - smtp\n"
                        "bounce unix - - y - 0 bounce\n");
}

/* An ordinary user's PATH often does not have the sbin folders. */
static char *find_postconf(void)
{
    static const char *const places[] = {"postconf", "/usr/sbin/postconf", "/usr/local/sbin/postconf"};
    char *found = NULL;

    for (size_t i = 0; !found && i < G_N_ELEMENTS(places); i++)
        found = g_find_program_in_path(places[i]);
    return found;
}

bool postfix_is_installed(void)
{
    g_autofree char *program = find_postconf();

    return program != NULL;
}

/* Both `folder` and `option` may be NULL. */
static char *postconf(const char *folder, const char *option, GError **error)
{
    g_autofree char *program = find_postconf(), *output = NULL, *error_output = NULL;
    const char *with_folder[] = {program, "-c", folder, option, NULL}, *without[] = {program, option, NULL};
    g_autoptr(GError) cause = NULL;
    int status;

    if (!program)
        return fail_null(error, ERROR_USAGE, "cannot find postconf; install Postfix, or add it to PATH");
    if (!g_spawn_sync(NULL, (char **)(folder ? with_folder : without), NULL, G_SPAWN_DEFAULT, NULL, NULL,
                      &output, &error_output, &status, &cause)
        || !g_spawn_check_wait_status(status, &cause)) {
        const char *fatal = error_output ? strstr(g_strchomp(error_output), "fatal: ") : NULL;

        return fail_null(error, ERROR_USAGE, "%s cannot read Postfix's settings: %s", program,
                         fatal                               ? fatal + strlen("fatal: ")
                             : error_output && *error_output ? error_output
                                                             : cause->message);
    }
    return g_steal_pointer(&output);
}

PostfixSettings *postfix_settings_read(const char *folder, GError **error)
{
    const char *named = folder ? folder : g_getenv("MAIL_CONFIG");
    g_autofree char *absolute = named ? g_canonicalize_filename(named, NULL) : NULL;
    g_autofree char *written = postconf(absolute, NULL, error);
    g_autofree char *expanded = written ? postconf(absolute, "-x", error) : NULL;
    g_autofree char *services = expanded ? postconf(absolute, "-Mx", error) : NULL;

    if (!services)
        return NULL;
    if (!*services)
        return fail_null(error, ERROR_USAGE, "Postfix's master.cf has no services");
    return settings_new(text_intern(absolute), written, expanded, services);
}
