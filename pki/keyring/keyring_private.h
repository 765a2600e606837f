/* What filling a keyring (keyring_load.c) shares with sealing and searching it (keyring.c). */
#pragma once

#include "pki/keyring/keyring.h"

enum {
    PKI_ROLES = PKI_TRUST + 1
};

typedef struct {
    PkiEntry entry; /* first, so that a pointer to either is one to both */
    int64_t not_before;
} PkiRecord;

typedef struct {
    GPtrArray *records;  /* of PkiRecord, owned */
    GHashTable *certs;   /* those that have a record */
    GHashTable *files;   /* files and folders already read, by device and inode */
    GHashTable *exact;   /* address -> GPtrArray of PkiRecord */
    GPtrArray *wildcard; /* the records that have a glob */
} PkiKeyringIndex;

typedef struct {
    PkiPrivateKey *key;
    char *path;
    bool paired;
} PkiLooseKey;

struct PkiKeyring {
    PkiKeyringIndex shelves[PKI_ROLES];
    GPtrArray *keys;          /* of PkiLooseKey, until sealed */
    GHashTable *secret_files; /* the bindings' keys and passwords, which no folder reads */
    PkiTrust *trust;
    GPtrArray *warnings;
};

void pki_keyring_warn(PkiKeyring *keyring, const char *format, ...) G_GNUC_PRINTF(2, 3);
