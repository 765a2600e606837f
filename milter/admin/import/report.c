#include "milter/admin/import/report.h"

static void item_clear(void *data)
{
    AdminImported *item = data;

    g_free(item->path);
    g_free(item->key_path);
    g_free(item->address);
    g_free(item->unusable);
}

AdminImportFile *admin_import_file_new(const char *path)
{
    AdminImportFile file = {g_strdup(path), pki_bundle_new(), .chain = pki_certs_new(),
                            .items = g_array_new(false, false, sizeof(AdminImported))};

    g_array_set_clear_func(file.items, item_clear);
    return g_memdup2(&file, sizeof file);
}

void admin_import_file_free(AdminImportFile *file)
{
    g_array_unref(file->items);
    g_ptr_array_unref(file->chain);
    pki_bundle_clear(&file->bundle);
    g_clear_error(&file->error);
    g_free(file->key_path);
    g_free(file->sender);
    g_free(file->path);
    g_free(file);
}

void admin_import_file_add(AdminImportFile *file, AdminImported item)
{
    g_array_append_val(file->items, item);
}

void admin_import_clear(AdminImport *import)
{
    g_clear_pointer(&import->files, g_ptr_array_unref);
    g_clear_pointer(&import->findings, g_ptr_array_unref);
}
