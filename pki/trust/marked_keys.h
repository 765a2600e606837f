/* Says whether a certificate's key is blocked or retired. It keeps a copy of the store's marks in memory, so
 * that a message reads the store once, however many certificates it involves. Any number of threads may use
 * it.
 *
 * pki_trust_check() and pki_keyring_check() ask it themselves. */
#pragma once

#include "pki/store/marks.h"

typedef struct PkiMarkedKeys PkiMarkedKeys;

/* Borrows the store, and does not read it yet. Whenever it reads new marks, it also writes them to a file in
 * the state folder (marks_file.h). */
PkiMarkedKeys *pki_marked_keys_new(PkiStore *store, const char *state);
/* `keys` may be NULL. */
void pki_marked_keys_free(PkiMarkedKeys *keys);

/* Makes sure that the copy has every change that was made before `moment`, a time from
 * g_get_monotonic_time(). So of several calls with the same moment, only the first reads the store. Fails
 * with ERROR_SYSTEM, and the copy must then not be used to decide about mail. */
MUST_USE bool pki_marked_keys_update(PkiMarkedKeys *keys, int64_t moment, GError **error);
/* The same for signing, which must go on while the store is down: it then uses the file. It fails if the
 * store has vanished, or if the file could not be kept up to date. */
MUST_USE bool pki_marked_keys_update_for_signing(PkiMarkedKeys *keys, int64_t moment, GError **error);

/* Fails if the key has this mark: with ERROR_REVOKED and ERROR_DETAIL_BLOCKED, or with ERROR_UNTRUSTED and
 * ERROR_DETAIL_RETIRED. The message is a predicate: "was blocked on 2026-03-01".
 *
 * It reads the store only if that has never been done, and fails with ERROR_SYSTEM if it cannot. If `keys` is
 * NULL, no key has a mark. */
MUST_USE bool pki_marked_keys_check(PkiMarkedKeys *keys, X509 *cert, PkiMarkKind kind, GError **error);
/* Whether the copy has this mark for the key. It never reads the store, so use it only for reports. */
bool pki_marked_keys_has(PkiMarkedKeys *keys, X509 *cert, PkiMarkKind kind);
