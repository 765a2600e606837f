/* The store's record: a small file beside the policy, which says that the gateway has a store with a certain
 * id. Without it, a store that has vanished would look like the empty store of a new gateway. */
#pragma once

#include "base/error.h"

#define PKI_RECORD_SUFFIX ".store-id"

/* `g_auto(PkiRecord) record = {0};` */
typedef struct {
    char *id;    /* NULL if there is no record */
    char *store; /* the store's name when the record was written; only for messages */
} PkiRecord;

void pki_record_clear(PkiRecord *record);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiRecord, pki_record_clear)

/* The absolute path of a policy's record. */
char *pki_record_path(const char *policy_path);
/* Whether the text has the form of a store's id. */
bool pki_record_is_id(const char *text);
/* Returns false if the text is not a record. */
MUST_USE bool pki_record_parse(const char *text, PkiRecord *record);
/* A file that does not exist is no error. A damaged one is ERROR_MALFORMED. Any thread may call this. */
MUST_USE bool pki_record_read(const char *path, PkiRecord *record, GError **error);
/* Replaces the file in one step, unless it already says the same. Every user may read it. */
MUST_USE bool pki_record_write(const char *path, const char *id, const char *store, GError **error);
/* Whether this process could write the file. */
bool pki_record_is_writable(const char *path);
