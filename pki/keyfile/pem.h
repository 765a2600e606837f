/* Takes the DER out of a key or certificate file, however it was saved. */
#pragma once

#include "base/error.h"

typedef struct {
    char *label;    /* in upper case; NULL for DER and bare base64 */
    char *dek_info; /* the cipher and IV of a traditional encrypted key, or NULL */
    GBytes *der;    /* wiped when freed; NULL if the block is not base64 */
    char stray;     /* the first character that is not base64, if `der` is NULL */
} PkiBlock;

/* Whether the block has content. */
MUST_USE bool pki_block_check(const PkiBlock *block, GError **error);

/* Of PkiBlock; empty if the file is something else. Errors do not name the path. */
GPtrArray *pki_pem_read(const char *path, GError **error);
/* The same for the bytes of such a file. */
GPtrArray *pki_pem_parse(GBytes *saved, GError **error);
