/* Makes the MIME wrappers around CMS objects (RFC 8551 3.2 and 3.5), and puts them into a message. */
#pragma once

#include "smime/mime/entity.h"

/* Each returns an entity with Content-* fields only. */
SmimeEntity *smime_wrap_clear(const Blob *content, const Blob *signature, const char *micalg, GError **error);
SmimeEntity *smime_wrap_cms(const Blob *object, const char *smime_type, GError **error);
/* An attachment in base64. `name` is any UTF-8; if it is too long, its start is cut off. */
SmimeEntity *smime_wrap_file(const Blob *bytes, const char *type, const char *name, GError **error);
/* A multipart/mixed of the content of two entities. */
SmimeEntity *smime_wrap_mixed(const SmimeEntity *first, const SmimeEntity *second, GError **error);

/* A copy of `message` with the Content-* fields and the body of `content`. The other fields of `content` are
 * not used. The other fields of `message` keep their order, and the result has exactly one MIME-Version. */
SmimeEntity *smime_replace_content(const SmimeEntity *message, const SmimeEntity *content);
