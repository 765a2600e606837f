/* A table in CSV with the passwords of many key files. A row has a password, and the name of a file or the
 * mail address of its owner.
 *
 * Whether a password is right can be tested. So the columns need no header and no fixed order: if one cell of
 * a row names the file, the other cells are tried. Any cell may be a password, so none is ever quoted, and
 * all copies are wiped. */
#pragma once

#include "pki/keyfile/bundle.h"

enum {
    /* A file that no row names is tried with the rows that have an address, but with at most this many. */
    PKI_PASSWORD_LIST_SEARCH_MAX = 2000,
    /* After so many such searches have failed, and none has succeeded, the list is taken as the wrong one. */
    PKI_PASSWORD_LIST_FAILED_SEARCHES_MAX = 10,
};

typedef struct PkiPasswordList PkiPasswordList;

/* Every message starts with the path. */
PkiPasswordList *pki_password_list_read(const char *path, GError **error);
void pki_password_list_free(PkiPasswordList *list);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiPasswordList, pki_password_list_free)

/* pki_bundle_read() with a password from the list. */
MUST_USE bool pki_password_list_open(PkiPasswordList *list, PkiBundle *bundle, const char *path,
                                     GError **error);
/* Tells the list that a file exists, though it needs no password from the list. */
void pki_password_list_note_file(PkiPasswordList *list, const char *path);
/* The line numbers (of unsigned) of the rows with an address or a key file's name that were for no file. */
GArray *pki_password_list_unused_lines(const PkiPasswordList *list);
