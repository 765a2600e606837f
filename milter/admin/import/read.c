#include "milter/admin/import/read.h"

#include "base/file.h"
#include "milter/admin/import/signed_mail.h"
#include "pki/keyfile/bundle_read.h"
#include "pki/keyfile/password_list.h"

#include <errno.h>

enum {
    KEY_FILE_MAX = 64 << 20, /* what text_read_file() takes */
    LINES_NAMED_MAX = 10,
};

/* A key or certificate file that cannot be parsed is a wrong call, as it is for the other commands. */
static bool fail_as_usage(GError **error)
{
    if (error_is(*error, ERROR_MALFORMED))
        (*error)->code = ERROR_USAGE;
    return false;
}

static bool is_folder(const char *path)
{
    struct stat status;

    return file_stat(path, &status) && S_ISDIR(status.st_mode);
}

static AdminImportFile *add_file(AdminImport *import, const char *path)
{
    AdminImportFile *file = admin_import_file_new(path);

    g_ptr_array_add(import->files, file);
    return file;
}

static void skip(AdminImportFile *file, const char *why)
{
    error_set(&file->error, ERROR_USAGE, "%s: %s", file->path, why);
    file->is_skipped = true;
}

/* Follows symbolic links, and takes nothing twice. A pipe is read only if it was named. */
static void find_files(AdminImport *import, const char *path, bool is_named, GHashTable *seen)
{
    struct stat status;

    if (import->files->len > ADMIN_IMPORT_FILES_MAX)
        return;
    if (!file_stat(path, &status)) {
        add_file(import, path);
        return;
    }
    if (!g_hash_table_add(seen,
                          g_strdup_printf("%jx:%jx", (uintmax_t)status.st_dev, (uintmax_t)status.st_ino)))
        return;
    if (!S_ISDIR(status.st_mode)) {
        AdminImportFile *file = add_file(import, path);

        if (!is_named && !S_ISREG(status.st_mode))
            skip(file, "is not a regular file");
        else if (!is_named && status.st_size > KEY_FILE_MAX)
            skip(file, "is too large for a key or certificate");
        return;
    }

    g_auto(GStrv) children = file_list(path);
    int failure = errno;
    if (!children)
        error_set(&add_file(import, path)->error, ERROR_SYSTEM, "%s: cannot be read: %s", path,
                  g_strerror(failure));
    for (char **child = children; child && *child; child++)
        find_files(import, *child, false, seen);
}

static void read_keys(const AdminBatch *batch, PkiPasswordList *list, AdminImportFile *file)
{
    const char *passwords = batch->request->passwords;
    bool unrelated;

    if (pki_bundle_try(&file->bundle, file->path, passwords, &unrelated, &file->error)) {
        if (list)
            pki_password_list_note_file(list, file->path);
        return;
    }
    file->is_skipped = unrelated && batch->import->has_many;
    if (list && error_is(file->error, ERROR_NO_KEY)) {
        g_clear_error(&file->error);
        if (pki_password_list_open(list, &file->bundle, file->path, &file->error))
            return;
    } else if (!passwords && error_is(file->error, ERROR_NO_KEY)) {
        file->refusal = ADMIN_IMPORT_NEEDS_PASSWORD;
    }
    fail_as_usage(&file->error);
}

/* The certificates count as part of the file. */
static bool add_certs(AdminImportFile *file, char **paths)
{
    if (paths && file->is_message)
        return fail(&file->error, ERROR_USAGE,
                    "%s is a signed message, and has no key for further certificates; import them separately",
                    file->path);
    for (char **path = paths; path && *path; path++) {
        g_auto(PkiBundle) more = pki_bundle_new();

        if (!pki_bundle_read(&more, *path, NULL, &file->error))
            return fail_as_usage(&file->error);
        if (more.certs->len == 0)
            return fail(&file->error, ERROR_USAGE, "%s holds a private key, not a certificate", *path);
        pki_certs_add_all(file->bundle.certs, more.certs);
    }
    return true;
}

/* Such a row may mean that a user's file is missing. */
static void warn_of_unused_rows(const AdminBatch *batch, const PkiPasswordList *list)
{
    g_autoptr(GArray) lines = pki_password_list_unused_lines(list);
    g_autoptr(GString) numbers = g_string_new(NULL);

    for (unsigned i = 0; i < MIN(lines->len, LINES_NAMED_MAX); i++)
        g_string_append_printf(numbers, "%s%u", i ? ", " : "", g_array_index(lines, unsigned, i));
    if (lines->len > LINES_NAMED_MAX)
        g_string_append_printf(numbers, " and %u more", lines->len - LINES_NAMED_MAX);
    if (lines->len > 0)
        finding_warn(batch->import->findings, "check whether a file is missing",
                     "%s: no file was found for line%s %s", batch->request->password_csv,
                     lines->len > 1 ? "s" : "", numbers->str);
}

static bool find_all_files(const AdminImportRequest *request, AdminImport *import, GError **error)
{
    g_autoptr(GHashTable) seen = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);

    import->has_many = request->paths[1] || is_folder(request->paths[0]);
    for (char **path = request->paths; *path; path++) {
        if (request->addresses && is_folder(*path))
            return fail(error, ERROR_USAGE,
                        "%s is a folder, but an address is for one correspondent; name that person's files",
                        *path);
        find_files(import, *path, true, seen);
    }
    for (char **path = request->cert_paths; import->has_many && path && *path; path++)
        find_files(import, *path, true, seen);
    return import->files->len <= ADMIN_IMPORT_FILES_MAX
        || fail(error, ERROR_USAGE, "there are more than %d files; import them in parts",
                ADMIN_IMPORT_FILES_MAX);
}

bool admin_import_read(AdminBatch *batch, GError **error)
{
    const AdminImportRequest *request = batch->request;
    AdminImport *import = batch->import;
    g_autoptr(GError) cause = NULL;
    g_autoptr(PkiPasswordList) list =
        request->password_csv ? pki_password_list_read(request->password_csv, &cause) : NULL;

    if (cause)
        return fail(error, ERROR_USAGE, "%s", cause->message);
    if (!find_all_files(request, import, error))
        return false;
    for (unsigned i = 0; i < import->files->len; i++) {
        AdminImportFile *file = import->files->pdata[i];

        if (!file->error)
            admin_import_read_message(batch, file);
        if (!file->error && !file->is_message)
            read_keys(batch, list, file);
        if (!file->error && !import->has_many)
            add_certs(file, request->cert_paths);
    }
    if (list && import->has_many)
        warn_of_unused_rows(batch, list);
    return true;
}
