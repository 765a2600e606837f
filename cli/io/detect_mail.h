/* Decides whether a file is a mail message. A message's header stays outside its protection, so lines that
 * only look like a header, as in JSON, YAML, logs and notes, must not be taken for one. */
#pragma once

#include "smime/mime/entity.h"

/* *message stays NULL unless the file is plainly a mail message or a MIME entity. Warns if it looks partly
 * like one. */
MUST_USE bool cli_detect_mail(Blob *saved, SmimeEntity **message, GError **error);
