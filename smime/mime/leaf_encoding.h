/* Chooses a transfer encoding with which a leaf part passes through every relay unchanged, and converts the
 * body to it. A leaf part is one that has no parts inside. */
#pragma once

#include "smime/mime/transfer_encoding.h"

typedef struct {
    SmimeEncoding from, to;
    bool convert; /* false if the body needs no conversion, whatever encoding its header names */
    bool add_crs; /* the body has bare LFs, and they are line breaks, not data */
} SmimeLeafEncoding;

/* The part must not have SMIME_ENCODING_OTHER. `unsafe_flags` are the SMIME_HAS_* flags (byte_scan.h) that
 * make a conversion necessary. */
MUST_USE bool smime_leaf_encoding_choose(const SmimeEntity *part, GMimeContentType *type,
                                         unsigned unsafe_flags, SmimeLeafEncoding *choice, GError **error);
MUST_USE bool smime_leaf_encoding_write(const SmimeLeafEncoding *choice, const Blob *body, Sink *out,
                                        GError **error);
