/* A store of either kind as the bytes of a SQLite file. SQLite needs a real file, which is in a private
 * folder under $TMPDIR while it is in use. A store holds no secrets. */
#pragma once

#include "base/blob.h"
#include "pki/store/store.h"

/* Copies the store as it is at one moment. */
Blob *backup_snapshot_take(PkiStore *store, PkiCopyCounts *counts, GError **error);
/* Reads the whole snapshot, and keeps nothing. Fails if this version of sealgate could not restore it. */
MUST_USE bool backup_snapshot_check(const Blob *snapshot, PkiCopyCounts *counts, GError **error);
/* Copies the snapshot into the store, as `store copy` does. */
MUST_USE bool backup_snapshot_restore(const Blob *snapshot, PkiStore *store, PkiCopyCounts *counts,
                                      GError **error);
