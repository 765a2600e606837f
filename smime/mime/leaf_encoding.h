/* Chooses the transfer encoding that gets a leaf part through every relay, and converts its body. */
#pragma once

#include "smime/mime/transfer_encoding.h"

typedef struct {
    SmimeEncoding from, to;
    bool convert; /* false if the body is fit as it is, whatever its label */
    bool add_crs; /* the body has bare LFs, and they are line breaks, not data */
} SmimeLeafEncoding;

/* For a part in one of the standard's encodings. `faults` are the findings that call for a conversion. */
MUST_USE bool smime_leaf_encoding_choose(const SmimeEntity *part, GMimeContentType *type,
                                         unsigned unsafe_flags, SmimeLeafEncoding *choice, GError **error);
MUST_USE bool smime_leaf_encoding_write(const SmimeLeafEncoding *choice, const Blob *body, Sink *out,
                                        GError **error);
