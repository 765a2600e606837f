#include "milter/forgery.h"

#include "base/address.h"

#include <string.h>

#define OWN_PREFIX "X-Sealgate-"
#define BLANKS " \t\r\n"

/* Comments become a blank, and quoted strings lose their quoting (RFC 5322 3.2). */
static char *without_comments(const char *value)
{
    GString *text = g_string_new(NULL);
    unsigned depth = 0;
    bool quoted = false;

    for (const char *at = value; *at; at++) {
        if (*at == '\\' && at[1]) {
            g_string_append_len(text, ++at, depth == 0);
        } else if (*at == '"' && depth == 0) {
            quoted = !quoted;
        } else if (*at == '(' && !quoted) {
            depth++;
            g_string_append_c(text, ' ');
        } else if (*at == ')' && depth > 0) {
            depth--;
        } else if (depth == 0) {
            g_string_append_c(text, *at);
        }
    }
    return g_string_free(text, false);
}

/* RFC 8601 2.2: the field starts with the authserv-id. */
static bool speaks_for(const char *value, const char *hostname)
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

/* Readers differ in what they undo before they look, so every reading counts. */
static bool claims_verdict(const char *value, const char *hostname)
{
    g_autofree char *decoded = g_mime_utils_header_decode_text(NULL, value);
    g_autofree char *bare = without_comments(value);
    g_autofree char *decoded_bare = without_comments(decoded);
    const char *readings[] = {value, bare, decoded, decoded_bare};
    bool ours = false, smime = false;

    for (size_t i = 0; i < G_N_ELEMENTS(readings); i++) {
        ours = ours || speaks_for(readings[i], hostname);
        smime = smime || has_smime_result(readings[i]);
    }
    return ours && smime;
}

static bool is_forged(const SmimeField *field, const char *hostname)
{
    g_autofree char *name = g_strchomp(g_strdup(field->name));

    return g_ascii_strncasecmp(name, OWN_PREFIX, strlen(OWN_PREFIX)) == 0
        || (g_ascii_strcasecmp(name, MILTER_VERDICT_FIELD) == 0 && claims_verdict(field->value, hostname));
}

SmimeEntity *milter_without_forgeries(const SmimeEntity *message, const char *hostname)
{
    SmimeEntity *copy = smime_entity_copy(message);

    for (unsigned i = copy->fields->len; i-- > 0;)
        if (is_forged(copy->fields->pdata[i], hostname))
            g_ptr_array_remove_index(copy->fields, i);
    return copy;
}
