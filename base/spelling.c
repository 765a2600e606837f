#include "base/spelling.h"

#include <glib.h>
#include <stdbool.h>
#include <string.h>

enum {
    PART_MIN = 3 /* shorter words occur inside too many other words */
};

static char *letters_of(const char *word)
{
    GString *letters = g_string_new(NULL);

    for (; *word; word++)
        if (!g_ascii_ispunct(*word) && !g_ascii_isspace(*word))
            g_string_append_c(letters, g_ascii_tolower(*word));
    return g_string_free(letters, false);
}

/* An edit adds, drops or changes a letter, or swaps two neighbours. Only three rows of the table are kept. */
static size_t edit_distance(const char *a, const char *b)
{
    size_t width = strlen(b) + 1, height = strlen(a) + 1;
    g_autofree size_t *table = g_new0(size_t, 3 * width);

    for (size_t i = 0; i < height; i++) {
        size_t *row = table + i % 3 * width;
        const size_t *above = table + (i + 2) % 3 * width, *two_above = table + (i + 1) % 3 * width;

        for (size_t j = 0; j < width; j++) {
            row[j] = i + j;
            if (i > 0 && j > 0)
                row[j] = MIN(above[j - 1] + (a[i - 1] != b[j - 1]), MIN(above[j], row[j - 1]) + 1);
            if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                row[j] = MIN(row[j], two_above[j - 2] + 1);
        }
    }
    return table[(height - 1) % 3 * width + width - 1];
}

static bool is_part_of(const char *part, const char *whole)
{
    return strlen(part) >= PART_MIN && strstr(whole, part);
}

const char *spelling_nearest(const char *typed, const char *const *words)
{
    g_autofree char *given = letters_of(typed);
    const char *nearest = NULL;
    size_t min_distance = G_MAXSIZE;

    for (; *words; words++) {
        g_autofree char *known = letters_of(*words);
        size_t distance = edit_distance(given, known);
        bool is_typo = 3 * distance <= MAX(strlen(given), strlen(known)) + 1;

        if (distance < min_distance && (is_typo || is_part_of(given, known) || is_part_of(known, given))) {
            min_distance = distance;
            nearest = *words;
        }
    }
    return nearest;
}

char *spelling_advice(const char *typed, const char *const *words)
{
    const char *nearest = spelling_nearest(typed, words);
    g_autofree char *all = g_strjoinv(", ", (char **)words);

    return nearest ? g_strdup_printf("did you mean \"%s\"?", nearest)
                   : g_strconcat("the choices are: ", all, NULL);
}
