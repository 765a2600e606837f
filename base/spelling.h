/* Advice for a word that a user typed and that is not on a list. Lists are NULL-terminated. */
#pragma once

/* The word that is fewest edits away, of those that `typed` may be a slip for or a short or long form of.
 * Letter case and punctuation do not count. NULL if there is none: a guess would mislead, as "enforce" does
 * for "dry-run". */
const char *spelling_nearest(const char *typed, const char *const *words);

/* The end of a message: it asks about the nearest word, or else lists them all. */
char *spelling_advice(const char *typed, const char *const *words);
