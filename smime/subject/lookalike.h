/* Finds text that a reader could mistake for one of a few subject tags: letters that look like the tag's,
 * between any kind of brackets. All text is valid UTF-8, and time is linear in its length. */
#pragma once

#include <glib.h>

typedef struct SmimeLookalikes SmimeLookalikes;

/* `tags` is NULL-terminated. */
SmimeLookalikes *smime_lookalikes_new(const char *const *tags);
void smime_lookalikes_free(SmimeLookalikes *lookalikes);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(SmimeLookalikes, smime_lookalikes_free)

/* The text without the look-alikes, or NULL if it has none. If a removal joins two pieces into a new
 * look-alike, that is removed too. Unicode direction controls are removed if they might reorder the text's
 * letters into a tag. */
char *smime_lookalikes_remove(const SmimeLookalikes *lookalikes, const char *text);
