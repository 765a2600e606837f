/* Makes the MIME wrappers around CMS objects (RFC 8551 3.2 and 3.5), and puts them into a message. */
#pragma once

#include "smime/mime/entity.h"

/* Each returns an entity with Content-* fields only. */
SmimeEntity *smime_wrap_clear(const Blob *content, const Blob *signature, const char *micalg, GError **error);
SmimeEntity *smime_wrap_cms(const Blob *object, const char *smime_type, GError **error);
/* An attachment in base64. `name` is any UTF-8; a long one loses its start. */
SmimeEntity *smime_wrap_file(const Blob *bytes, const char *type, const char *name, GError **error);
/* A multipart/mixed of the content of two entities. */
SmimeEntity *smime_wrap_mixed(const SmimeEntity *first, const SmimeEntity *second, GError **error);

/* `message` with its Content-* fields and body replaced by those of `content`, whose other fields are
 * dropped. Its remaining fields keep their order, and it has exactly one MIME-Version. */
SmimeEntity *smime_replace_content(const SmimeEntity *message, const SmimeEntity *content);
