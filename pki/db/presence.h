/* Notices a store that has vanished, or that another store has replaced.
 *
 * Each store has a random id, and also keeps the ids of all stores that were copied into it. So a store that
 * has moved to another place or database is still the expected one. The expected id comes from the record
 * (pki/db/record.h). A process also remembers the id that it has seen, in case there is no record. */
#pragma once

#include "pki/db/record.h"
#include "pki/db/sql.h"

/* From now on, every transaction fails if the store is not the expected one, and no write creates a new store
 * in its place. The first write also writes the record, if it can. Call it before the store's first use.
 * It reads the record at once, in case the process has no right to do that later. */
void pki_store_watch(PkiStore *store, const char *record_path);
/* For a watched store that is to be filled again on purpose: transactions work whatever the record says, and
 * do not write the record. */
void pki_store_allow_replacement(PkiStore *store, bool allowed);

/* Whether the store can be reached, but is not the expected one. If so, *why says what to do. */
bool pki_store_has_vanished(PkiStore *store, GError **why);
/* Whether an earlier call has found that. It does not read the store. */
bool pki_store_was_found_vanished(const PkiStore *store);
/* Gets the id that the record should have. If the store does not exist, *id is NULL, unless `create` is set.
 * It does not upgrade the store. */
MUST_USE bool pki_store_identify(PkiStore *store, bool create, char **id, GError **error);
/* Sets *found if the store is the one with this id, or has had that one copied into it. */
MUST_USE bool pki_store_contains(PkiStore *store, const char *id, bool *found, GError **error);
/* Whether a watched store's record exists, and would stay the same if it were written again. This does not
 * open the store. */
bool pki_store_is_recorded(const PkiStore *store);
/* Writes the record of a watched store, if the store exists. */
MUST_USE bool pki_store_record(PkiStore *store, GError **error);
/* The same, once, and only if it is needed and possible. `check` reports a record that is missing. */
void pki_store_try_to_record(PkiStore *store);
/* Makes a watched store stand for the one that has vanished, and creates it if necessary. This counts at once
 * for running milters, and needs no right to write the record. */
MUST_USE bool pki_store_accept_loss(PkiStore *store, GError **error);

/* The rest is for the drivers, and for copying. */

/* `g_auto(PkiExpected) expected = {0};` */
typedef struct {
    PkiRecord record;
    char *seen_id;    /* the id that this process has found in the store before; may be NULL */
    bool is_replaced; /* there is a record, but pki_store_allow_replacement() was called */
} PkiExpected;

void pki_expected_clear(PkiExpected *expected);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiExpected, pki_expected_clear)

/* Call it before looking at the store. Otherwise another process could create and record the store between
 * the two steps, and it would seem to have vanished. */
MUST_USE bool pki_presence_expect(PkiStore *store, PkiExpected *expected, GError **error);
/* Fails if the store is not the expected one. `session` is NULL if the store does not exist or has no
 * tables. */
MUST_USE bool pki_presence_check(PkiStore *store, const PkiExpected *expected, PkiSession *session,
                                 GError **error);
/* Gives its id to a store that has just been created or upgraded. */
MUST_USE bool pki_presence_give_id(PkiSession *session, bool was_format_1, GError **error);
MUST_USE bool pki_presence_copy_ids(PkiSession *from, PkiSession *to, GError **error);
