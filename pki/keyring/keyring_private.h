/* What filling a keyring (load.c) shares with sealing and searching it (keyring.c). */
#pragma once

#include "pki/keyring/address_index.h"
#include "pki/keyring/keyring.h"

enum {
    PKI_ROLES = PKI_TRUST + 1
};

/* What has been read for one role. */
typedef struct {
    GPtrArray *entries; /* from pki_entries_new() */
    GHashTable *certs;  /* the certificates that have an entry */
    GHashTable *files;  /* the files and folders that were read, by device and inode */
} PkiLoaded;

/* A private key that waits for pki_keyring_seal() to find its certificates. */
typedef struct {
    PkiPrivateKey *key;
    char *path;
    bool paired;
} PkiLoadedKey;

struct PkiKeyring {
    PkiLoaded loaded[PKI_ROLES];
    PkiFileCache *files;      /* until sealed */
    GPtrArray *keys;          /* of PkiLoadedKey, until sealed */
    GHashTable *secret_files; /* the bindings' key and password files, which are skipped in folders */
    PkiAddressIndex *peers;   /* once sealed */
    PkiTrust *trust;
    PkiMarkedKeys *marks; /* borrowed; may be NULL */
    GPtrArray *warnings;  /* of Finding */
};
