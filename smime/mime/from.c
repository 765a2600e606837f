#include "smime/mime/from.h"

#include "base/address.h"
#include "smime/mime/addresses.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/field_value.h"
#include "smime/mime/header.h"
#include "smime/mime/mailbox.h"

#include <string.h>

enum {
    AUTHOR_MAX = 4096,       /* bytes in a From that is signed or passes */
    FIELDS_MAX = 128 << 10,  /* bytes in all the From fields that rules read */
    DECODED_MAX = 512 << 10, /* bytes, over all the attempts to decode those fields */
    ADDRESSES_MAX = 256
};

static bool is_domain_char(char c)
{
    return (uint8_t)c > 127 || g_ascii_isalnum(c) || c == '.' || c == '-' || c == '_';
}

static bool is_local_char(char c)
{
    return smime_is_atom_char(c) && c != '?'; /* a "?" may be a delimiter of an encoded word */
}

/* Adds the text around each @, even if one side is empty. False if there are too many. */
static bool add_around_at_signs(const char *text, GHashTable *found)
{
    for (const char *at = text; (at = strchr(at, '@')); at++) {
        const char *start = at, *end = at + 1;

        while (start > text && is_local_char(start[-1]))
            start--;
        while (is_domain_char(*end))
            end++;
        start += strspn(start, "'`");

        g_autofree char *written = g_strndup(start, end - start);
        g_hash_table_add(found, address_normalize(written));
        if (g_hash_table_size(found) > ADDRESSES_MAX)
            return false;
    }
    return true;
}

/* Without quotation marks, and without the blanks that RFC 5322 4.4 allows around dots and the @. */
static char *without_gaps(const char *text)
{
    GString *out = g_string_new(NULL);

    for (const char *at = text; *at;) {
        size_t gap = strspn(at, " \t\"");
        bool joins = (at > text && strchr(".@", at[-1])) || strchr(".@", at[gap]);

        g_string_append_len(out, at, gap == 0 || !joins);
        at += MAX(gap, 1);
    }
    return g_string_free(out, false);
}

/* Adds everything that some parser might read as an address, also inside quotes and comments. False if there
 * are too many. */
static bool add_address_like(const char *text, GHashTable *found)
{
    g_autofree char *tight = without_gaps(text);

    return add_around_at_signs(text, found) && add_around_at_signs(tight, found);
}

static GHashTable *set_new(void)
{
    return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

typedef bool NameTest(const char *seen, const char *address);

static bool has_other(const char *seen, const char *address, bool needs_dot)
{
    g_autoptr(GHashTable) found = set_new();
    GHashTableIter each;
    void *other;

    if (!add_address_like(seen, found))
        return true;
    for (g_hash_table_iter_init(&each, found); g_hash_table_iter_next(&each, &other, NULL);)
        if (!g_str_equal(other, address) && (!needs_dot || strchr(address_domain(other), '.')))
            return true;
    return false;
}

static bool has_stray_at(const char *seen, const char *address)
{
    return has_other(seen, address, false);
}

static bool has_other_address(const char *seen, const char *address)
{
    return has_other(seen, address, true);
}

/* Whether the name consists only of addresses, and one of them is not `address`. A reader would take such a
 * name for the sender's address. An address among other words is ordinary text: document scanners and mailing
 * lists write such names. */
static bool is_other_address(const char *seen, const char *address)
{
    g_auto(GStrv) words = g_strsplit_set(seen, " <>(),;\"", -1);
    unsigned others = 0, plain_words = 0;

    for (char **word = words; *word; word++) {
        char *start = *word + strspn(*word, "'");
        const char *at = strchr(start, '@');

        if (!at || at == start || !at[1]
            || (g_str_has_prefix(start, "=?") && g_str_has_suffix(start, "?="))) {
            plain_words += *start != '\0';
            continue;
        }
        if (g_str_has_suffix(start, "'"))
            start[strlen(start) - 1] = '\0';
        g_autofree char *other = address_normalize(start);

        others += !g_str_equal(other, address) && strchr(at, '.');
    }
    return others > 0 && plain_words == 0;
}

/* Whether `fails` is true for the name as any mail program may show it. Characters that look alike count as
 * the same. */
static bool name_misleads(const SmimeEntity *message, const SmimeMailbox *mailbox, NameTest *fails)
{
    bool complete;
    g_auto(GStrv) readings = smime_words_readings(mailbox->shown->str, message, &complete);

    for (char **reading = readings; *reading; reading++) {
        bool repeated = reading > readings && g_str_equal(*reading, readings[0]);
        g_autofree char *seen = repeated ? NULL : text_fold_loosely(*reading);

        if (seen && strchr(seen, '@') && fails(seen, mailbox->address))
            return true;
    }
    return !complete;
}

/* The unfolded text of the only From field, or NULL. */
static char *only_field(const SmimeEntity *message)
{
    g_autoptr(GPtrArray) values = smime_entity_values(message, "From");

    if (values->len != 1 || strlen(values->pdata[0]) > AUTHOR_MAX || smime_header_has_bare_cr(message))
        return NULL;
    return smime_value_unfold(values->pdata[0]);
}

/* Each mail program guesses differently what a broken field means. So the lenient parser must find the same
 * address as the strict one. */
static bool lists_only(const SmimeEntity *message, const char *address)
{
    g_auto(GStrv) listed = smime_addresses_of(message, "From");

    return g_strv_length(listed) == 1 && g_str_equal(listed[0], address);
}

char *smime_from_author(const SmimeEntity *message)
{
    g_autofree char *text = only_field(message);
    g_auto(SmimeMailbox) mailbox = {0};

    if (!text || !smime_mailbox_read(text, &mailbox) || !lists_only(message, mailbox.address)
        || name_misleads(message, &mailbox, mailbox.irregular ? has_stray_at : is_other_address))
        return NULL;
    return g_steal_pointer(&mailbox.address);
}

char *smime_from_signer(const SmimeEntity *message)
{
    char *author = smime_from_author(message);
    g_autofree char *text = author ? NULL : only_field(message);
    const char *bracket = text ? strrchr(text, '<') : NULL;
    g_auto(SmimeMailbox) mailbox = {0};

    if (!bracket)
        return author;
    if (!smime_mailbox_read(bracket, &mailbox) || !lists_only(message, mailbox.address))
        return NULL;
    g_string_prepend_len(mailbox.shown, text, bracket - text);
    return name_misleads(message, &mailbox, has_other_address) ? NULL : g_steal_pointer(&mailbox.address);
}

static void add_listed(const char *text, bool allow_no_domain, GHashTable *found)
{
    g_autoptr(GPtrArray) listed = g_ptr_array_new_with_free_func(g_free);

    smime_addresses_parse(text, allow_no_domain, listed);
    for (unsigned i = 0; i < listed->len && g_hash_table_size(found) <= ADDRESSES_MAX; i++)
        g_hash_table_add(found, g_strdup(listed->pdata[i]));
}

/* Adds the addresses that the field may name. False if it may name more than were added. Some programs encode
 * the whole field, with its address. */
static bool add_possible(const char *value, size_t *room, GHashTable *found)
{
    g_autofree char *text = smime_value_unfold(value);
    g_auto(SmimeMailbox) mailbox = {0};

    if (smime_mailbox_read(text, &mailbox) && !mailbox.irregular) {
        g_hash_table_add(found, g_steal_pointer(&mailbox.address));
        return true;
    }

    g_autoptr(TextReadings) decoded = text_readings_new();
    bool complete = add_address_like(text, found);

    add_listed(text, !strchr(text, '@'), found);
    if (strstr(text, "=?"))
        smime_words_meanings(text, NULL, NULL, room, decoded);
    for (unsigned i = 0; complete && i < decoded->likely->len; i++)
        complete = add_address_like(decoded->likely->pdata[i], found);
    return complete && !decoded->incomplete;
}

TextReadings *smime_from_readings(const SmimeEntity *message, const char *own_domain)
{
    g_autoptr(GPtrArray) values = smime_entity_values(message, "From");
    g_autoptr(GHashTable) found = set_new();
    TextReadings *readings = text_readings_new();
    size_t size = 0, room = DECODED_MAX;
    GHashTableIter each;
    void *address;

    for (unsigned i = 0; i < values->len && !readings->incomplete; i++) {
        size += strlen(values->pdata[i]);
        readings->incomplete = size > FIELDS_MAX || !add_possible(values->pdata[i], &room, found)
            || g_hash_table_size(found) > ADDRESSES_MAX;
    }
    for (g_hash_table_iter_init(&each, found); g_hash_table_iter_next(&each, &address, NULL);) {
        const char *at = strrchr(address, '@');

        if (at && (at == address || !at[1]))
            continue;
        /* Text with an @ and then a dot is an address, not a name. If its charset is unknown, it may be any
         * address. */
        readings->incomplete |= at && strchr(at, '.') && !g_utf8_validate(address, -1, NULL);
        text_readings_take(readings, g_strconcat(address, at ? NULL : "@", own_domain, NULL), true);
    }
    return readings;
}
