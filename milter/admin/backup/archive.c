#include "milter/admin/backup/archive.h"

#include "base/spool.h"
#include "base/text.h"
#include "pki/db/record.h"

#include <limits.h>
#include <string.h>

#define MANIFEST "/sealgate-backup/manifest"
#define SNAPSHOT "/sealgate-backup/store.sqlite"
#define FORMAT "1"

enum {
    MAX_MANIFEST = 65536
};

/* The manifest has a line KEY=VALUE for each of these, after the line for the format. Values are escaped as
 * in a URL. */
static const struct {
    const char *key;
    size_t offset;
} fields[] = {
    {"created", offsetof(BackupArchive, created)}, {"host", offsetof(BackupArchive, host)},
    {"policy", offsetof(BackupArchive, policy)},   {"state", offsetof(BackupArchive, state)},
    {"store", offsetof(BackupArchive, store)},     {"store_id", offsetof(BackupArchive, store_id)},
};

#define FIELD(archive, index) G_STRUCT_MEMBER(char *, archive, fields[index].offset)

void backup_archive_clear(BackupArchive *archive)
{
    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++)
        g_clear_pointer(&FIELD(archive, i), g_free);
    g_clear_pointer(&archive->snapshot, blob_unref);
    g_clear_pointer(&archive->entries, g_ptr_array_unref);
}

static Blob *manifest_of(const BackupArchive *archive)
{
    g_autoptr(GString) text = g_string_new("format=" FORMAT "\n");

    for (size_t i = 0; i < G_N_ELEMENTS(fields); i++) {
        g_autofree char *value =
            FIELD(archive, i) ? g_uri_escape_string(FIELD(archive, i), "/:@,", true) : NULL;

        if (value)
            g_string_append_printf(text, "%s=%s\n", fields[i].key, value);
    }
    return blob_new_copy(text->str, text->len);
}

static void write_own_file(const char *path, Blob *content, Sink *out)
{
    g_autoptr(GPtrArray) entries = backup_entries_new();
    BackupEntry *entry = backup_entries_add(entries, path, BACKUP_FILE);

    entry->mode = 0600;
    entry->modified = time(NULL);
    entry->content = blob_ref(content);
    backup_tar_write(entry, out);
}

Blob *backup_archive_write(const BackupArchive *archive, GError **error)
{
    g_autoptr(Sink) out = spool_new();
    g_autoptr(Blob) manifest = manifest_of(archive);

    write_own_file(MANIFEST, manifest, out);
    if (archive->snapshot)
        write_own_file(SNAPSHOT, archive->snapshot, out);
    for (unsigned i = 0; i < archive->entries->len; i++)
        backup_tar_write(archive->entries->pdata[i], out);
    backup_tar_write_end(out);
    return spool_finish(out, error);
}

/* Takes the first entry out of the list, if it is this file. */
static Blob *take_own_file(GPtrArray *entries, const char *path)
{
    const BackupEntry *first = entries->len > 0 ? entries->pdata[0] : NULL;

    if (!first || first->kind != BACKUP_FILE || !g_str_equal(first->path, path))
        return NULL;

    Blob *content = blob_ref(first->content);
    g_ptr_array_remove_index(entries, 0);
    return content;
}

static bool is_normal(const char *path)
{
    static TextPattern not_normal = {"^[^/]|^$|/\\.{0,2}(/|$)"};

    return path && strlen(path) < PATH_MAX && !text_has_pattern(path, &not_normal);
}

static bool read_manifest(BackupArchive *archive, const Blob *manifest, GError **error)
{
    if (!manifest || blob_size(manifest) == 0 || blob_size(manifest) > MAX_MANIFEST)
        return fail(error, ERROR_MALFORMED, "it has no manifest, so \"sealgate backup\" did not write it");

    g_autoptr(GBytes) text = blob_load(manifest, error);
    if (!text)
        return false;

    g_auto(GStrv) lines = g_strsplit(g_bytes_get_data(text, NULL), "\n", -1);
    if (lines[0] && g_str_has_prefix(lines[0], "format=") && !g_str_equal(lines[0], "format=" FORMAT))
        return fail(error, ERROR_UNSUPPORTED,
                    "it has format %.9s, from a later sealgate; this version reads format " FORMAT
                    ", so upgrade sealgate",
                    lines[0] + strlen("format="));
    for (char **line = lines; *line; line++) {
        g_auto(GStrv) pair = g_strsplit(*line, "=", 2);

        for (size_t i = 0; pair[0] && pair[1] && i < G_N_ELEMENTS(fields); i++)
            if (g_str_equal(pair[0], fields[i].key) && !FIELD(archive, i))
                FIELD(archive, i) = g_uri_unescape_string(pair[1], NULL);
    }
    if (g_strcmp0(lines[0], "format=" FORMAT) != 0 || !archive->created || !archive->host || !archive->store
        || strchr(archive->store, '\n') || !is_normal(archive->policy) || !is_normal(archive->state)
        || (archive->store_id ? !pki_record_is_id(archive->store_id) : archive->snapshot != NULL))
        return fail(error, ERROR_MALFORMED, "its manifest is damaged");
    return true;
}

static bool check_paths(const GPtrArray *entries, GError **error)
{
    g_autoptr(GHashTable) earlier = g_hash_table_new(g_str_hash, g_str_equal);

    for (unsigned i = 0; i < entries->len; i++) {
        BackupEntry *entry = entries->pdata[i];
        g_autofree char *folder = g_path_get_dirname(entry->path);
        const BackupEntry *parent = g_hash_table_lookup(earlier, folder);
        const char *fault = NULL;

        if (!is_normal(entry->path))
            fault = "has a path that could lead to another place";
        else if (!g_str_equal(folder, "/") && !(parent && parent->kind == BACKUP_FOLDER))
            fault = "is not in a folder of the backup";
        else if (entry->target && (!*entry->target || strlen(entry->target) >= PATH_MAX))
            fault = "is a link without a valid target";
        else if (!g_hash_table_insert(earlier, entry->path, entry))
            fault = "occurs twice";
        if (fault)
            return fail(error, ERROR_MALFORMED, "its entry \"%.300s\" %s", entry->path + 1, fault);
    }
    return true;
}

bool backup_archive_read(BackupArchive *archive, Blob *tar, GError **error)
{
    if (!(archive->entries = backup_tar_read(tar, error)))
        return false;

    g_autoptr(Blob) manifest = take_own_file(archive->entries, MANIFEST);
    archive->snapshot = take_own_file(archive->entries, SNAPSHOT);
    return read_manifest(archive, manifest, error) && check_paths(archive->entries, error);
}
