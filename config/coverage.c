#include "config/coverage.h"

#include "base/address.h"

#include <string.h>

/* Matches `narrow` as if it were plain text. That proves it, except when a ? in `wide` matches a * in
 * `narrow`. */
bool config_covers(char *const *wide, const char *narrow)
{
    for (; wide && *wide; wide++) {
        if (text_matches(*wide, narrow) && !(strchr(*wide, '?') && strchr(narrow, '*')))
            return true;
    }
    return false;
}

bool config_covers_all(char *const *wide, char *const *narrow)
{
    if (!wide || !narrow)
        return !wide || config_covers(wide, "*");
    for (; *narrow; narrow++) {
        if (!config_covers(wide, *narrow))
            return false;
    }
    return true;
}

static bool may_be_equal(gunichar a, gunichar b)
{
    return a == b || a == '?' || b == '?';
}

/* Whether some text matches both globs. After round i, reached[k] says whether the first i characters of one
 * glob and the first k of the other can match the same text. */
static bool globs_overlap(const char *one, const char *other)
{
    glong a_size, b_size;
    g_autofree gunichar *a = g_utf8_to_ucs4_fast(one, -1, &a_size);
    g_autofree gunichar *b = g_utf8_to_ucs4_fast(other, -1, &b_size);
    g_autofree bool *reached = g_new0(bool, b_size + 1);

    for (glong i = 0; i <= a_size; i++) {
        bool diagonal = false;

        for (glong k = 0; k <= b_size; k++) {
            bool above = reached[k];

            reached[k] = (i == 0 && k == 0) || (i > 0 && above && (a[i - 1] == '*' || b[k] == '*'))
                || (k > 0 && reached[k - 1] && (b[k - 1] == '*' || a[i] == '*'))
                || (i > 0 && k > 0 && diagonal && may_be_equal(a[i - 1], b[k - 1]));
            diagonal = above;
        }
    }
    return reached[b_size];
}

/* The two sides of the @ are compared separately, because a star could otherwise match another @. */
bool config_addresses_overlap(const char *one, const char *other)
{
    const char *at_one = strrchr(one, '@'), *at_other = strrchr(other, '@');

    if (!at_one || !at_other)
        return globs_overlap(one, other);

    g_autofree char *local_one = g_strndup(one, at_one - one);
    g_autofree char *local_other = g_strndup(other, at_other - other);
    return globs_overlap(at_one + 1, at_other + 1) && globs_overlap(local_one, local_other);
}

bool config_any_address_overlaps(char *const *list, const char *pattern)
{
    for (char *const *item = list; item && *item; item++) {
        if (config_addresses_overlap(*item, pattern))
            return true;
    }
    return !list;
}

bool config_may_be_local(const Config *config, const char *pattern)
{
    for (char **domain = config->local_domains; *domain; domain++) {
        g_autofree char *everyone = g_strconcat("*@", *domain, NULL);

        if (config_addresses_overlap(everyone, pattern))
            return true;
    }
    return false;
}

bool config_is_only_local(const Config *config, const char *pattern)
{
    return strchr(pattern, '@') && config_covers(config->local_domains, address_domain(pattern));
}
