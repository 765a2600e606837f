/* Lists the files and folders that a policy names. The schema says which keys are paths. */
#include "config/schema.h"

static void add_paths(GStrvBuilder *paths, const Config *config, const ConfigSectionType *section_type,
                      const void *section)
{
    for (const ConfigKey *key = section_type->keys; key->name; key++) {
        const void *member = G_STRUCT_MEMBER_P(section, key->offset);
        bool is_path = key->type == &config_type_path || key->type == &config_type_secret_file;

        if (is_path && member != &config->state && *(char *const *)member)
            g_strv_builder_add(paths, *(char *const *)member);
        else if ((key->type == &config_type_paths || key->type == &config_type_tables)
                 && *(const GStrv *)member)
            g_strv_builder_addv(paths, *(const char **const *)member);
    }
}

GStrv config_input_paths(const Config *config)
{
    g_autoptr(GStrvBuilder) paths = g_strv_builder_new();

    add_paths(paths, config, config_section_types, config);
    for (const ConfigSectionType *section_type = config_section_types + 1; section_type->name;
         section_type++) {
        const GPtrArray *sections = G_STRUCT_MEMBER(GPtrArray *, config, section_type->list_offset);

        for (unsigned i = 0; i < sections->len; i++)
            add_paths(paths, config, section_type, sections->pdata[i]);
    }
    return g_strv_builder_end(paths);
}
