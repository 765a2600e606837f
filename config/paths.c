/* The files and folders that a policy names. The schema says which keys are paths. */
#include "base/text.h"
#include "config/schema.h"

#include <string.h>

#define UNIX_SOCKET "unix:"

typedef void PathVisitor(char **path, void *data);

static void visit_section(const Config *config, const ConfigSectionType *section_type, const void *section,
                          PathVisitor *visit, void *data)
{
    for (const ConfigKey *key = section_type->keys; key->name; key++) {
        void *member = G_STRUCT_MEMBER_P(section, key->offset);
        bool is_path = key->type == &config_type_path || key->type == &config_type_secret_file;
        bool is_list = key->type == &config_type_paths || key->type == &config_type_tables;

        if (is_path && member != &config->state && *(char **)member)
            visit(member, data);
        for (char **item = is_list ? *(GStrv *)member : NULL; item && *item; item++)
            visit(item, data);
    }
}

static void visit_inputs(const Config *config, PathVisitor *visit, void *data)
{
    visit_section(config, config_section_types, config, visit, data);
    for (const ConfigSectionType *section_type = config_section_types + 1; section_type->name;
         section_type++) {
        const GPtrArray *sections = G_STRUCT_MEMBER(GPtrArray *, config, section_type->list_offset);

        for (unsigned i = 0; i < sections->len; i++)
            visit_section(config, section_type, sections->pdata[i], visit, data);
    }
}

static void add_path(char **path, void *paths)
{
    g_strv_builder_add(paths, *path);
}

GStrv config_input_paths(const Config *config)
{
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();

    visit_inputs(config, add_path, paths);
    return g_strv_builder_end(paths);
}

const char *config_external_kind(const char *path)
{
    static TextPattern system = {"^/(usr(?!/local/)|lib|dev(?!/shm/)|proc|sys|etc/ssl/certs)(/|$)"};

    if (config_is_credential(path))
        return "it is a credential of systemd";
    return text_has_pattern(path, &system) ? "it belongs to the system" : NULL;
}

/* What a backup leaves out stays where it is. */
static void move_under(char **path, void *root)
{
    g_autofree char *moved = g_strconcat(root, *path, NULL);
    bool is_inside = g_str_has_prefix(*path, root) && (*path)[strlen(root)] == '/';

    if (is_inside || (config_external_kind(*path) && !g_file_test(moved, G_FILE_TEST_EXISTS)))
        return;
    g_free(*path);
    *path = g_steal_pointer(&moved);
}

/* NULL unless the policy is a trial. If it has been copied to its own place, the mark has no effect. */
static char *trial_folder(const char *policy_path)
{
    g_autofree char *policy = g_canonicalize_filename(policy_path, NULL);
    g_autofree char *mark = g_strconcat(policy, CONFIG_TRIAL_SUFFIX, NULL);
    g_autoptr(GBytes) content = g_file_test(mark, G_FILE_TEST_IS_REGULAR) ? text_read_file(mark, NULL) : NULL;
    const char *own_place = content && g_bytes_get_size(content) > 0 ? g_bytes_get_data(content, NULL) : "";

    if (*own_place != '/' || !g_str_has_suffix(policy, own_place) || g_str_equal(policy, own_place))
        return NULL;
    return g_strndup(policy, strlen(policy) - strlen(own_place));
}

void config_confine_trial(Config *config)
{
    g_autofree char *root = trial_folder(config->path);

    if (!root)
        return;
    visit_inputs(config, move_under, root);
    move_under(&config->state, root);
    g_clear_pointer(&config->store, g_free);
    g_clear_pointer(&config->store_password_file, g_free);
    g_free(config->socket);
    config->socket = g_strconcat(UNIX_SOCKET, root, "/milter.sock", NULL);
}
