/* "Did you mean" advice for a word that a user has mistyped. The lists of valid words are NULL-terminated. */
#pragma once

/* The valid word that is nearest to `typed`, ignoring letter case and punctuation. `typed` must look like a
 * typing mistake for it, or like a shorter or longer form of it. Otherwise the result is NULL, because a wild
 * guess would mislead: "dry-run" must not suggest "enforce". */
const char *spelling_nearest(const char *typed, const char *const *words);

/* Text for the end of an error message: it suggests the nearest word, or lists all words if none is near. */
char *spelling_advice(const char *typed, const char *const *words);
