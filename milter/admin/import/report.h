/* What an import is asked to do, and what it has done with each file. */
#pragma once

#include "milter/admin/certs.h"
#include "pki/keyfile/bundle.h"

enum {
    ADMIN_IMPORT_FILES_MAX = 100000
};

typedef struct {
    char **paths;             /* of files and folders */
    char **cert_paths;        /* more certificates for the keys; may be NULL */
    const char *passwords;    /* as for pki_bundle_read(); may be NULL */
    const char *password_csv; /* the path of a list of passwords; may be NULL */
    char **addresses;         /* a correspondent's, in place of those in the certificate; may be NULL */
    bool trust_roots;
    bool as_peer;    /* a certificate becomes a peer even if its key is ours */
    bool cert_later; /* a private key without a certificate is kept */
} AdminImportRequest;

/* The refusals that a different request can avoid. The caller tells its user which option or field to change.
 */
typedef enum {
    ADMIN_IMPORT_OTHER,
    ADMIN_IMPORT_NEEDS_ADDRESS,     /* a correspondent's certificate names none */
    ADMIN_IMPORT_NEEDS_CERTIFICATE, /* none of the private keys has one */
    ADMIN_IMPORT_NEEDS_PASSWORD,    /* the file has one, and none was given */
    ADMIN_IMPORT_NEEDS_TRUST,       /* there are only roots, and `trust_roots` is not set */
    ADMIN_IMPORT_NO_ROOT,           /* `trust_roots` is set, and there is no root */
    ADMIN_IMPORT_KEY_WITH_ADDRESS,  /* `addresses` is set, and there is a private key */
    ADMIN_IMPORT_KEY_NEARBY,        /* a local user's key is in `key_path`, which was not given */
    ADMIN_IMPORT_KEY_OF_ANOTHER,    /* the certificate gives the key in `key_path` a new address */
    ADMIN_IMPORT_SIGNER_UNNAMED,    /* nothing shows that a message's certificate is for its sender */
} AdminImportRefusal;

typedef enum {
    ADMIN_IMPORT_WRITTEN,  /* to a file */
    ADMIN_IMPORT_STORED,   /* in the store */
    ADMIN_IMPORT_KNOWN,    /* an identity that the gateway has already */
    ADMIN_IMPORT_LEFT_OUT, /* a root, without `trust_roots` */
    ADMIN_IMPORT_SERVICE,  /* left out, as it is for a CA's service and not for mail */
    ADMIN_IMPORT_WAITING,  /* a private key that was written without a certificate */
} AdminImportOutcome;

typedef struct {
    X509 *cert; /* borrowed from the file; NULL for a key that waits */
    AdminRole role;
    AdminImportOutcome outcome;
    char *path;         /* if it is in a file */
    char *key_path;     /* where an identity's key came from, if that file was not given */
    bool was_peer;      /* an identity's certificate was removed from the store */
    char *address;      /* of a peer; a certificate for several addresses has an item for each */
    char *unusable;     /* why a peer gets no encrypted mail or an identity does not sign: "expired on ..." */
    bool lacks_trust;   /* that is because of its chain */
    bool lacks_own_key; /* the peer is a local user, and `as_peer` is not set */
} AdminImported;

typedef struct {
    char *path;
    PkiBundle bundle; /* of a signed message: only the certificates to encrypt to */
    bool is_message;
    char *sender;     /* of a message that names one */
    GPtrArray *chain; /* of X509: the CAs in a message that have issued the certificates */

    GArray *items;          /* of AdminImported: what has been done. Another file's items are not repeated */
    unsigned keys_left_out; /* private keys without a certificate, beside some that have one */
    GError *error;          /* why it was not imported, or NULL */
    bool is_skipped;        /* the error is no failure: the file has nothing to import */
    AdminImportRefusal refusal;
    char *key_path; /* for some refusals */
} AdminImportFile;

AdminImportFile *admin_import_file_new(const char *path);
void admin_import_file_free(AdminImportFile *file);
/* Takes over the item's texts. */
void admin_import_file_add(AdminImportFile *file, AdminImported item);
#define admin_import_refuse(file, why, ...)                                                                  \
    ((file)->refusal = (why), fail(&(file)->error, ERROR_USAGE, __VA_ARGS__))

/* `g_auto(AdminImport) import = {0};` */
typedef struct {
    bool has_many;       /* several paths or a folder were given */
    GPtrArray *files;    /* of AdminImportFile */
    GPtrArray *findings; /* of Finding: warnings that are not about one file */
} AdminImport;

void admin_import_clear(AdminImport *import);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminImport, admin_import_clear)
