#include "pki/secret_file.h"

#include "base/text.h"

#include <string.h>

GBytes *pki_secret_file_read(const char *path, GError **error)
{
    g_autoptr(GBytes) saved = text_read_file(path, error);

    if (!saved)
        return NULL;
    g_autoptr(GBytes) decoded = text_decode(saved, error);
    if (!decoded) {
        g_prefix_error(error, "%s: ", path);
        return NULL;
    }
    const char *text = g_bytes_get_size(decoded) > 0 ? g_bytes_get_data(decoded, NULL) : "";
    size_t size = strcspn(text, "\r\n");

    if (text[size + strspn(text + size, " \t\r\n")])
        return fail_null(error, ERROR_USAGE, "%s: a secret file must hold one line, but this has more", path);
    if (!*text)
        return fail_null(error, ERROR_USAGE, "%s: the secret file is empty", path);
    if (!g_utf8_validate_len(text, size, NULL))
        return fail_null(error, ERROR_USAGE, "%s: the secret is in a legacy code page; save it as UTF-8",
                         path);
    uint8_t *line;
    GBytes *secret = secret_bytes_new(size, &line);

    memcpy(line, text, size);
    return secret;
}

GBytes *pki_secret_password_read(const char *path, GError **error)
{
    g_autoptr(GBytes) line = pki_secret_file_read(path, error);

    if (line && g_bytes_get_size(line) == 0)
        return fail_null(error, ERROR_USAGE, "%s: the password is empty", path);
    return g_steal_pointer(&line);
}

bool pki_secret_key_read(const char *path, Secret *key, GError **error)
{
    g_autoptr(GBytes) line = pki_secret_file_read(path, error);
    g_autoptr(GBytes) bytes =
        line && g_bytes_get_size(line) > 0 ? text_unhex(g_bytes_get_data(line, NULL)) : NULL;

    if (!line)
        return false;
    if (!bytes || g_bytes_get_size(bytes) > sizeof key->data)
        return fail(error, ERROR_MALFORMED,
                    "%s: expected a key as one line of hex digits, such as \"openssl rand -hex 32\" prints",
                    path);
    key->size = g_bytes_get_size(bytes);
    memcpy(key->data, g_bytes_get_data(bytes, NULL), key->size);
    return true;
}
