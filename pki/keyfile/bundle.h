/* Reads certificates and private keys from files as people have them: DER, PEM with any number of blocks and
 * text between them, or bare base64, in any text encoding and under any name. PKCS #12, PKCS #7, JKS,
 * CFCA and Key-6.dat containers are opened. */
#pragma once

#include "pki/cert/cert.h"
#include "pki/cert/private_key.h"

/* `g_auto(PkiBundle) bundle = pki_bundle_new();` */
typedef struct {
    GPtrArray *certs; /* of X509, owned */
    GPtrArray *keys;  /* of PkiPrivateKey, owned */
} PkiBundle;

PkiBundle pki_bundle_new(void);
void pki_bundle_clear(PkiBundle *bundle);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(PkiBundle, pki_bundle_clear)

/* The private key of this certificate, borrowed, or NULL. */
PkiPrivateKey *pki_bundle_key_for(const PkiBundle *bundle, X509 *cert);

/* Appends what the file holds, or nothing if it fails. `passwords` are lines with LF between,
 * each of which is tried; NULL is tried as the empty one. Every
 * error starts with the path. A file that cannot be read is ERROR_SYSTEM, one with no key or certificate
 * ERROR_MALFORMED (saying what it is instead, if known), a missing or wrong password or a wrong MAC
 * ERROR_NO_KEY, an unknown algorithm or container ERROR_UNSUPPORTED, and too costly a key derivation
 * ERROR_LIMIT. */
MUST_USE bool pki_bundle_read(PkiBundle *bundle, const char *path, const char *passwords, GError **error);
/* The same, and says in *unrelated whether it failed only because the file is plainly something else: notes,
 * a request, a CRL. A file that is named like a key or certificate and holds nothing known is not. */
MUST_USE bool pki_bundle_try(PkiBundle *bundle, const char *path, const char *passwords, bool *unrelated,
                             GError **error);
