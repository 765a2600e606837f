/* A copy of the store's marks in a local file. With it, a gateway can go on signing while the store is down,
 * and still does not sign with a key that it knows to be blocked or retired. */
#pragma once

#include "pki/store/marks.h"

#define PKI_MARKS_FILE "marked-keys"

/* One entry of the file. */
char *pki_marks_file_entry(const char *key_id, PkiMarkKind kind, int64_t marked_at);
/* Makes the file have these entries, which it sorts. It writes only if they differ, and makes no empty file.
 */
MUST_USE bool pki_marks_file_write(const char *path, GPtrArray *entries, GError **error);
/* A missing file has no marks. A damaged one is ERROR_SYSTEM. */
MUST_USE bool pki_marks_file_read(const char *path, PkiMarkVisitor *visitor, void *data, GError **error);
