#include "smime/saved.h"

#include "base/limits.h"
#include "base/secret.h"
#include "base/text.h"

#include <string.h>

#define SAMPLE 16384

static bool is_utf16(const char *sample, size_t size)
{
    const uint8_t *start = (const uint8_t *)sample;

    return size >= 4
        && (start[0] + start[1] == 0xff + 0xfe || (!start[0] && start[1] && !start[2] && start[3])
            || (start[0] && !start[1] && start[2] && !start[3]));
}

Blob *smime_saved_as_sent(Blob *saved, GError **error)
{
    size_t size = MIN(blob_size(saved), SAMPLE);
    uint8_t *data;
    g_autoptr(GBytes) buffer = secret_bytes_new(size, &data); /* the file may turn out to be a key */
    const char *sample = (const char *)data;

    if (!blob_read(saved, 0, data, size, error))
        return NULL;
    if (is_utf16(sample, size) && blob_size(saved) <= limits_default.message_size) {
        g_autoptr(GBytes) wide = blob_load(saved, error);
        g_autoptr(GBytes) text = wide ? text_decode(wide, NULL) : NULL;

        if (!wide || text)
            return text ? blob_new_bytes(text) : NULL;
    }

    const char *start = g_str_has_prefix(sample, "\xef\xbb\xbf") ? sample + 3 : sample;
    if (g_str_has_prefix(start, "From ") && start[5 + strspn(start + 5, " \t")] != ':' && strchr(start, '\n'))
        start = strchr(start, '\n') + 1;
    return blob_slice(saved, start - sample, blob_size(saved) - (start - sample));
}
