#include "cli/io/files.h"

#include "base/budget.h"
#include "base/file.h"
#include "base/spool.h"
#include "cli/io/progress.h"
#include "pki/keyfile/secret_file.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

bool cli_is_standard(const char *path)
{
    return !path || g_str_equal(path, "-");
}

/* We work on a copy, so that no other process can change the content between checking and printing it. If the
 * input does not fit in memory, the output will not either, so both go to spool files. */
static Blob *copy_of_fd(int fd, const char *name, GError **error)
{
    struct stat file;
    bool known = fstat(fd, &file) == 0;

    if (known && pki_secret_file_has_drained(&file))
        return fail_null(error, ERROR_USAGE,
                         "%s was already read for a password, key or certificate, so it cannot give the "
                         "content too; name a file",
                         name);
    if (known && file.st_size > CLI_CONTENT_IN_MEMORY)
        spool_set_memory(0);
    return spool_read_fd(fd, name, error);
}

static Blob *copy_of(const char *path, GError **error)
{
    if (cli_is_standard(path))
        return copy_of_fd(STDIN_FILENO, "standard input", error);

    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0) {
        error_set_errno(error, "cannot read %s", path);
        return NULL;
    }

    Blob *blob = copy_of_fd(fd, path, error);
    close(fd);
    return blob;
}

Blob *cli_read(const char *path, GError **error)
{
    g_autoptr(Blob) blob = copy_of(path, error);

    return blob && budget_add_input(blob_size(blob), error) ? g_steal_pointer(&blob) : NULL;
}

bool cli_write(const char *path, const Blob *content, unsigned mode, GError **error)
{
    if (!budget_check(error))
        return false;
    /* On a terminal, the progress line would be mixed into the content. */
    if (cli_is_standard(path) && isatty(STDOUT_FILENO))
        cli_progress_show(false);
    if (cli_is_standard(path))
        return file_write_fd(STDOUT_FILENO, "standard output", content, error);
    return file_write(path, content, mode, error);
}
