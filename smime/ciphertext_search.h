/* Finds S/MIME ciphertext that is not read as a layer, so that the reader can be told why it is still
 * encrypted.
 *
 * Ordinary mail must stay fast, so this looks only at the start of the content. An encrypted file with a name
 * of its own and a forwarded message are ordinary attachments, and do not count. */
#pragma once

#include "smime/mime/entity.h"

enum {
    SMIME_CIPHERTEXT_SEARCH_SIZE = 256 << 10, /* bytes of the body */
    SMIME_CIPHERTEXT_SEARCH_PARTS = 100,
};

typedef enum {
    SMIME_CIPHERTEXT_NONE,
    SMIME_CIPHERTEXT_WHOLE,
    SMIME_CIPHERTEXT_IN_PART,
    SMIME_CIPHERTEXT_IN_ORIGINAL, /* a relay has attached the message to a new one, to add a disclaimer */
    SMIME_CIPHERTEXT_IN_TNEF,
} SmimeCiphertextPlace;

/* `content` is `message` itself, or an entity inside its layers. If `message` is NULL, no attached message
 * counts. Fails only on an I/O error. */
MUST_USE bool smime_find_ciphertext(const SmimeEntity *message, const SmimeEntity *content,
                                    SmimeCiphertextPlace *place, GError **error);
