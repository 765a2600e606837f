#include "cli/io/pem.h"

#include "cli/io/files.h"
#include "pki/keyfile/bundle_read.h"

#include <errno.h>
#include <fcntl.h>
#include <openssl/pem.h>
#include <sys/stat.h>
#include <unistd.h>

static bool write_pem(int fd, const char *name, BIO *pem, GError **error)
{
    g_autoptr(Sink) out = sink_new_fd(fd, name);
    char *text;
    long size = BIO_get_mem_data(pem, &text);

    sink_write(out, text, size);
    return sink_finish(out, error);
}

/* Not through cli_write(): only O_EXCL makes sure that nothing is replaced. */
static bool create_key_file(const char *path, BIO *pem, GError **error)
{
    int fd = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600);

    if (fd < 0 && errno == EEXIST)
        return fail(error, ERROR_USAGE, "%s already exists; a new key never overwrites a file", path);
    if (fd < 0)
        return fail_errno(error, "cannot create %s", path);
    bool written =
        write_pem(fd, path, pem, error) && (fsync(fd) == 0 || fail_errno(error, "cannot write %s", path));

    close(fd);
    if (!written)
        unlink(path);
    return written;
}

bool cli_pem_write_key(const char *path, const PkiPrivateKey *key, GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_secmem());

    if (!pem)
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode the key");
    if (!pki_private_key_export(key, pem, error))
        return false;
    if (cli_is_standard(path))
        return write_pem(STDOUT_FILENO, "standard output", pem, error);
    return create_key_file(path, pem, error);
}

/* We assume that a file holds a key if it is encrypted, damaged or in an unknown format. */
static bool may_hold_key(const char *path)
{
    g_auto(PkiBundle) bundle = pki_bundle_new();
    struct stat status;
    bool unrelated;

    if (cli_is_standard(path) || stat(path, &status) != 0 || !S_ISREG(status.st_mode) || status.st_size == 0)
        return false;
    return pki_bundle_try(&bundle, path, NULL, &unrelated, NULL) ? bundle.keys->len > 0 : !unrelated;
}

static bool write_public(const char *path, BIO *pem, GError **error)
{
    char *text;
    long size = BIO_get_mem_data(pem, &text);
    g_autoptr(Blob) content = blob_new_copy(text, size);

    if (may_hold_key(path))
        return fail(error, ERROR_USAGE, "%s may hold a private key, so it is not overwritten", path);
    return cli_write(path, content, 0666, error);
}

bool cli_pem_write_certs(const char *path, const GPtrArray *certs, GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_mem());

    for (unsigned i = 0; i < certs->len; i++)
        if (!pem || !PEM_write_bio_X509(pem, certs->pdata[i]))
            return fail_openssl(error, ERROR_SYSTEM, "cannot encode the certificate");
    return write_public(path, pem, error);
}

bool cli_pem_write_cert(const char *path, const X509 *cert, GError **error)
{
    g_autoptr(GPtrArray) certs = g_ptr_array_new();

    g_ptr_array_add(certs, (X509 *)cert);
    return cli_pem_write_certs(path, certs, error);
}

bool cli_pem_write_request(const char *path, const X509_REQ *request, GError **error)
{
    g_autoptr(BIO) pem = BIO_new(BIO_s_mem());

    if (!pem || !PEM_write_bio_X509_REQ(pem, request))
        return fail_openssl(error, ERROR_SYSTEM, "cannot encode the request");
    return write_public(path, pem, error);
}
