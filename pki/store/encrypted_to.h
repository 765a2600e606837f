/* The addresses that have had encrypted mail. `encrypt = sticky` requires encryption for them.
 *
 * An address must be recorded before its first encrypted message leaves, and that message may still be
 * refused. So the message first makes a claim, which counts like a record. Afterwards it confirms or
 * withdraws the claim. A claim that is left over after a crash stays, so a failure never allows plaintext.
 *
 * Lists of addresses are arrays of char, sorted so that two writers lock the rows in the same order. */
#pragma once

#include "pki/store/store.h"

/* Sets *since to the time of the first encrypted mail to this address, or to 0 if it has had none. */
MUST_USE bool pki_store_encrypted_since(PkiStore *store, const char *address, int64_t *since, GError **error);
/* Removes from the list the addresses that are confirmed already. It only reads. */
MUST_USE bool pki_store_drop_encrypted(PkiStore *store, GPtrArray *addresses, GError **error);
/* Records the addresses without a claim. It does not wait long for another writer. */
MUST_USE bool pki_store_record_encrypted(PkiStore *store, const GPtrArray *addresses, GError **error);
MUST_USE bool pki_store_claim_encrypted(PkiStore *store, const GPtrArray *addresses, GError **error);
/* Confirms the claims for the addresses in the set `sent`, and withdraws the others. */
MUST_USE bool pki_store_settle_encrypted(PkiStore *store, const GPtrArray *claimed, GHashTable *sent,
                                         GError **error);
/* Deletes the records, and leaves in the list only the addresses that had one. */
MUST_USE bool pki_store_forget_encrypted(PkiStore *store, GPtrArray *addresses, GError **error);

typedef void PkiEncryptedVisitor(const char *address, int64_t since, void *data);
/* In the order of the addresses. */
MUST_USE bool pki_store_visit_encrypted(PkiStore *store, PkiEncryptedVisitor *visitor, void *data,
                                        GError **error);
