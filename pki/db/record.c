#include "pki/db/record.h"

#include "base/file.h"
#include "base/text.h"
#include "pki/db/schema.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

enum {
    MAX_SIZE = 8192
};

void pki_record_clear(PkiRecord *record)
{
    g_clear_pointer(&record->id, g_free);
    g_clear_pointer(&record->store, g_free);
}

char *pki_record_path(const char *policy_path)
{
    g_autofree char *absolute = g_canonicalize_filename(policy_path, NULL);

    return g_strconcat(absolute, PKI_RECORD_SUFFIX, NULL);
}

bool pki_record_is_id(const char *text)
{
    static TextPattern id = {"^([0-9A-F]{32}|" PKI_FORMAT_1_ID ")$"};

    return text_has_pattern(text, &id);
}

bool pki_record_parse(const char *text, PkiRecord *record)
{
    g_auto(GStrv) lines = g_strsplit(text, "\n", -1);

    for (char **line = lines; *line; line++) {
        if (!*g_strstrip(*line) || **line == '#')
            continue;

        g_auto(GStrv) words = g_strsplit(*line, " ", 2);
        if (!words[1] || !pki_record_is_id(words[0]))
            return false;
        *record = (PkiRecord){g_strdup(words[0]), g_strdup(words[1])};
        return true;
    }
    return false;
}

/* It does not use file_open(), because the privileged helper opens only what the policy names. */
bool pki_record_read(const char *path, PkiRecord *record, GError **error)
{
    char text[MAX_SIZE + 1];
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);

    if (fd < 0)
        return errno == ENOENT || errno == ENAMETOOLONG || fail_errno(error, "cannot read %s", path);

    ssize_t size = read(fd, text, MAX_SIZE);
    bool was_read = size >= 0 || fail_errno(error, "cannot read %s", path);
    close(fd);
    if (!was_read)
        return false;
    text[size] = '\0';
    return pki_record_parse(text, record) || fail(error, ERROR_MALFORMED, "%s is damaged", path);
}

bool pki_record_write(const char *path, const char *id, const char *store, GError **error)
{
    g_auto(PkiRecord) old = {0};

    if (pki_record_read(path, &old, NULL) && g_strcmp0(old.id, id) == 0 && g_strcmp0(old.store, store) == 0)
        return true;

    g_autofree char *text = g_strdup_printf(
        "# With this file, sealgate notices if its store has vanished. Keep it with the policy.\n%s %s\n", id,
        store);
    g_autoptr(Blob) content = blob_new_copy(text, strlen(text));
    return file_replace(path, content, file_make_public, NULL, error);
}

bool pki_record_is_writable(const char *path)
{
    g_autofree char *folder = g_path_get_dirname(path);

    return access(folder, W_OK) == 0;
}
