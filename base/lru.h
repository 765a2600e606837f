/* Remembers what was computed from some bytes, under those exact bytes. When it is full, what has been unused
 * for longest goes. It serves any number of threads. Private to pki/. */
#pragma once

#include <glib.h>

typedef struct PkiMemo PkiMemo;
typedef void *PkiMemoRef(void *value);

/* `capacity` bounds the total size of the keys. The two functions count a value's references; with NULL for
 * both, the values are not owned. */
PkiMemo *pki_memo_new(size_t capacity, PkiMemoRef *ref, GDestroyNotify unref);
void pki_memo_free(PkiMemo *memo);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PkiMemo, pki_memo_free)

/* A new reference, or NULL. */
void *pki_memo_find(PkiMemo *memo, const void *key, size_t size);
/* Takes a reference. A key counts as PKI_MEMO_LEAST bytes at least, and one of more than PKI_MEMO_MOST is
 * not kept, so that one sender cannot push out all the others at a stroke. */
void pki_memo_add(PkiMemo *memo, const void *key, size_t size, void *value);
void pki_memo_clear(PkiMemo *memo);

enum {
    PKI_MEMO_LEAST = 1 << 10,
    PKI_MEMO_MOST = 16 << 10,
};
