/* The headers in the canonical form (canonical.h): which fields they have, and how these are written. */
#pragma once

#include "smime/mime/transfer_encoding.h"

/* An entity with the Content-* fields and the body of `message`. It always has a Content-Type. */
SmimeEntity *smime_canonical_content(const SmimeEntity *message);

/* Whether the header already names `encoding`, and has no field that a relay might change. */
bool smime_header_is_canonical(const SmimeEntity *entity, SmimeEncoding encoding);
/* Writes the header, with its empty line, so that it names `encoding`. The header of an attached message
 * (`is_message`) then needs a MIME-Version, too. False if a relay might still change one of the fields. */
MUST_USE bool smime_header_write_canonical(const SmimeEntity *entity, SmimeEncoding encoding, bool is_message,
                                           Sink *out);
