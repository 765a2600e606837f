#include "pki/trust/marks_file.h"

#include "base/file.h"
#include "base/text.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

char *pki_marks_file_entry(const char *key_id, PkiMarkKind kind, int64_t marked_at)
{
    return g_strdup_printf("[%s]\n%s=%" G_GINT64_FORMAT "\n", kind == PKI_RETIRED ? "retired" : "blocked",
                           key_id, marked_at);
}

static int by_text(const void *a, const void *b)
{
    return strcmp(*(char *const *)a, *(char *const *)b);
}

/* root writes here too, and the milter's user owns the folder. So the file is replaced, never opened for
 * writing, and everybody who can enter the folder may read it. It has no secrets. */
bool pki_marks_file_write(const char *path, GPtrArray *entries, GError **error)
{
    g_autoptr(GString) text = g_string_new(NULL);
    g_autoptr(GBytes) old = g_file_test(path, G_FILE_TEST_IS_REGULAR) ? text_read_file(path, NULL) : NULL;

    if (entries->len == 0)
        return unlink(path) == 0 || errno == ENOENT || fail_errno(error, "cannot remove %s", path);
    g_ptr_array_sort(entries, by_text);
    for (unsigned i = 0; i < entries->len; i++)
        g_string_append(text, entries->pdata[i]);
    if (old && g_str_equal(g_bytes_get_data(old, NULL), text->str))
        return true;

    g_autoptr(Blob) content = blob_new_copy(text->str, text->len);
    return file_replace(path, content, file_make_public, NULL, error);
}

bool pki_marks_file_read(const char *path, PkiMarkVisitor *visitor, void *data, GError **error)
{
    g_autoptr(GKeyFile) file = g_key_file_new();

    if (access(path, F_OK) != 0 && errno == ENOENT)
        return true;

    g_auto(GStrv) kinds = g_key_file_load_from_file(file, path, G_KEY_FILE_NONE, NULL)
        ? g_key_file_get_groups(file, NULL)
        : NULL;
    if (!kinds || !*kinds)
        return fail(error, ERROR_SYSTEM, "%s is damaged or cannot be read", path);
    for (char **kind = kinds; *kind; kind++) {
        g_auto(GStrv) ids = g_key_file_get_keys(file, *kind, NULL, NULL);

        for (char **id = ids; *id; id++)
            visitor(*id, g_str_equal(*kind, "retired") ? PKI_RETIRED : PKI_BLOCKED,
                    g_key_file_get_int64(file, *kind, *id, NULL), data);
    }
    return true;
}
