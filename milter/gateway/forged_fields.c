#include "milter/gateway/forged_fields.h"

#include "base/address.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/field_scanner.h"

#include <string.h>

#define OWN_PREFIX "X-Sealgate-"
#define BLANKS " \t\r\n"

enum {
    DECODED_MAX = 32 << 10,  /* for all the verdict fields with encoded words together */
    FIELD_OVERHEAD = 1 << 10 /* counted for each field, to limit their number too */
};

/* Replaces each comment by a space, and removes the quoting from quoted strings (RFC 5322 3.2). */
static char *without_comments(const char *value)
{
    GString *text = g_string_new(NULL);

    for (SmimeScanner scanner = {value, {.escapes_outside = true}}; smime_scanner_next(&scanner);) {
        if (scanner.role == SMIME_CHAR_COMMENT_START)
            g_string_append_c(text, ' ');
        else if (scanner.role == SMIME_CHAR_OUTSIDE || scanner.role == SMIME_CHAR_IN_QUOTES)
            g_string_append_c(text, *scanner.at);
    }
    return g_string_free(text, false);
}

/* RFC 8601 2.2: the field starts with the authserv-id. */
static bool names_host(const char *value, const char *hostname)
{
    const char *start = value + strspn(value, BLANKS ";");
    g_autofree char *word = g_strndup(start, strcspn(start, BLANKS ";/("));
    g_autofree char *name = address_normalize_domain(word);
    g_autofree char *own = address_normalize_domain(hostname);

    return g_str_equal(name, own);
}

static bool has_smime_result(const char *value)
{
    for (const char *at = value; (at = strcasestr(at, "smime")); at++) {
        const char *after = at + strlen("smime");

        if (after[strspn(after, BLANKS "/0123456789")] == '=')
            return true;
    }
    return false;
}

/* Mail programs decode a field in different ways, so every possible reading is checked. A field with encoded
 * words that is larger than *room is treated as forged, because it cannot be checked. */
static bool claims_verdict(const SmimeEntity *message, const char *value, const char *hostname, size_t *room)
{
    bool is_encoded = strstr(value, "=?"), complete = true, ours = false, smime = false;
    size_t cost = is_encoded ? FIELD_OVERHEAD + strlen(value) : 0;

    if (cost > *room)
        return true;
    *room -= cost;

    g_auto(GStrv) decoded = is_encoded ? smime_words_readings(value, message, &complete) : g_new0(char *, 1);
    char **next = decoded;
    for (const char *reading = value; reading; reading = *next++) {
        g_autofree char *bare = without_comments(reading);

        ours = ours || names_host(reading, hostname) || names_host(bare, hostname);
        smime = smime || has_smime_result(reading) || has_smime_result(bare);
    }
    return (ours && smime) || !complete;
}

bool milter_is_own_field(const char *name)
{
    return g_ascii_strncasecmp(name, OWN_PREFIX, strlen(OWN_PREFIX)) == 0;
}

static bool is_forged(const SmimeEntity *message, const SmimeField *field, const char *hostname, size_t *room)
{
    return milter_is_own_field(field->name)
        || (smime_field_is_named(field, MILTER_VERDICT_FIELD)
            && claims_verdict(message, field->value, hostname, room));
}

SmimeEntity *milter_without_forged_fields(const SmimeEntity *message, const char *hostname)
{
    SmimeEntity *copy = smime_entity_new();
    size_t room = DECODED_MAX;

    for (unsigned i = 0; i < message->fields->len; i++)
        if (!is_forged(message, message->fields->pdata[i], hostname, &room))
            smime_entity_share(copy, message->fields->pdata[i]);
    smime_entity_set_body(copy, message->body);
    return copy;
}

bool milter_has_own_fields(const SmimeEntity *message, const char *hostname)
{
    g_autoptr(SmimeEntity) without = milter_without_forged_fields(message, hostname);

    return without->fields->len < message->fields->len;
}
