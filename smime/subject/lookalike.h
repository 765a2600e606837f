/* Finds what a reader would take for one of a few tags: their letters in any disguise, between any brackets.
 * All text is valid UTF-8, and time is linear in its length. */
#pragma once

#include <glib.h>

typedef struct SmimeLookalikes SmimeLookalikes;

/* `tags` is NULL-terminated. */
SmimeLookalikes *smime_lookalikes_new(const char *const *tags);
void smime_lookalikes_free(SmimeLookalikes *lookalikes);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeLookalikes, smime_lookalikes_free)

/* The text without them, also without those that a removal brings together; NULL if it has none. Direction
 * controls go too, if they might arrange the text's letters into a tag. */
char *smime_lookalikes_remove(const SmimeLookalikes *lookalikes, const char *text);
