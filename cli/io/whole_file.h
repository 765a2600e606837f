/* S/MIME protects only MIME entities. So any other file is wrapped in an entity that mail programs can show.
 * The entity carries a mark, so that "verify" and "decrypt" print the file alone. */
#pragma once

#include "base/blob.h"

/* The entity keeps every byte. It is 7-bit if it is for a clear signature, which relays can see. */
Blob *cli_whole_file_wrap(const Blob *file, bool clear, GError **error);
/* The file if `content` is such an entity, and else the content itself. */
Blob *cli_whole_file_unwrap(Blob *content, GError **error);
