/* Messages that were saved as files. */
#pragma once

#include "base/blob.h"

/* Undoes what mail programs and editors add when they save a message: a byte-order mark, UTF-16, or an mbox
 * "From " line. */
Blob *smime_saved_as_sent(Blob *saved, GError **error);
