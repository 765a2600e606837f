/* Puts keys and certificates where the gateway finds them: private keys into the identities folder, roots
 * into the trust folder, and correspondents' certificates into the store. Importing the same again changes
 * nothing. */
#pragma once

#include "milter/admin/certs.h"
#include "pki/keyfile/bundle.h"

typedef struct {
    const PkiBundle *bundle;
    const char *name; /* of the file that it came from, for messages */
    char **addresses; /* a correspondent's, in place of those in the certificate; may be NULL */
    bool trust_roots;
} AdminImportRequest;

/* The refusals that a different request can avoid. The caller tells its user which option or field to change.
 */
typedef enum {
    ADMIN_IMPORT_OTHER,
    ADMIN_IMPORT_NEEDS_ADDRESS,     /* a correspondent's certificate names none */
    ADMIN_IMPORT_NEEDS_CERTIFICATE, /* none of the private keys has one */
    ADMIN_IMPORT_NEEDS_TRUST,       /* there are only roots, and `trust_roots` is not set */
    ADMIN_IMPORT_NO_ROOT,           /* `trust_roots` is set, and there is no root */
    ADMIN_IMPORT_KEY_WITH_ADDRESS,  /* `addresses` is set, and there is a private key */
} AdminImportRefusal;

typedef enum {
    ADMIN_IMPORT_WRITTEN,  /* to a file, which the milter reads at its next reload */
    ADMIN_IMPORT_STORED,   /* the milter uses it at once */
    ADMIN_IMPORT_LEFT_OUT, /* a root, without `trust_roots` */
} AdminImportOutcome;

typedef struct {
    X509 *cert; /* borrowed from the bundle */
    AdminRole role;
    AdminImportOutcome outcome;
    char *path;     /* if written */
    char *address;  /* of a peer; a certificate for several addresses has an item for each */
    char *unusable; /* why mail is not encrypted to the peer, or NULL: "expired on ..." */
} AdminImported;

/* `g_auto(AdminImport) import = {0};` It is filled in even if the import fails. */
typedef struct {
    GArray *items;              /* of AdminImported: what has been done */
    unsigned keys_left_out;     /* private keys without a certificate, beside some that have one */
    AdminImportRefusal refusal; /* after an error */
} AdminImport;

void admin_import_clear(AdminImport *import);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(AdminImport, admin_import_clear)

/* A request that is refused (ERROR_USAGE) writes nothing. The gateway that is passed does not see new files.
 */
MUST_USE bool admin_import(const MilterGateway *gateway, const AdminImportRequest *request,
                           AdminImport *import, GError **error);
