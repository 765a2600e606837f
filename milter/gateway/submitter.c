#include "milter/gateway/submitter.h"

#include "config/header_pattern.h"
#include "milter/people/logins.h"
#include "smime/mime/field_value.h"
#include "smime/mime/from.h"

#include <string.h>

enum {
    VALUE_MAX = 998 /* one line (RFC 5322 2.1.1) */
};

/* How well a section fits a message. Each level includes those before it. */
typedef enum {
    FITS_NOT,
    FITS_CLIENT,
    FITS_HEADER,
    FITS_FROM,
} Fit;

/* A section without `logins` is not for clients that have logged in. So a person who logs in from the
 * section's network still signs only as that person. */
static bool covers_login(const ConfigSubmitter *section, const char *login)
{
    return login ? milter_login_is_listed(section->logins, login) : !section->logins;
}

/* A match grants a signature, so there is only one reading: the field occurs once, and is plain ASCII.
 * Encoded words and comments are not decoded. Returns NULL if there is no such value. */
static char *certain_value(const SmimeEntity *entity, const char *name)
{
    if (smime_entity_count(entity, name) != 1)
        return NULL;

    g_autofree char *value = smime_value_unfold(smime_entity_get(entity, name));
    return strlen(value) <= VALUE_MAX && g_str_is_ascii(value) ? g_steal_pointer(&value) : NULL;
}

/* Several patterns for one field are alternatives. */
static bool field_matches(char *const *patterns, const SmimeEntity *entity, const char *name)
{
    g_autofree char *value = certain_value(entity, name);
    g_autofree char *prefix = g_strconcat(name, ":", NULL);

    for (; value && *patterns; patterns++)
        if (g_str_has_prefix(*patterns, prefix) && text_matches(config_header_glob(*patterns), value))
            return true;
    return false;
}

/* The name of the first field that the section asks for and that does not match, or NULL. */
static char *unmet_field(const ConfigSubmitter *section, const SmimeEntity *entity)
{
    for (char **pattern = section->headers; pattern && *pattern; pattern++) {
        g_autofree char *name = config_header_name(*pattern);

        if (!field_matches(section->headers, entity, name))
            return g_steal_pointer(&name);
    }
    return NULL;
}

static Fit fit_of(const ConfigSubmitter *section, const char *client, const MilterMessage *message,
                  const char *author)
{
    if (!covers_login(section, message->login)
        || (section->networks && !config_networks_contain(section->networks, client)))
        return FITS_NOT;

    g_autofree char *unmet = unmet_field(section, message->entity);
    if (unmet)
        return FITS_CLIENT;
    return author && config_any_matches(section->may_sign, author) ? FITS_FROM : FITS_HEADER;
}

void milter_submitter_identify(const Config *config, const char *client, MilterMessage *message)
{
    const GPtrArray *sections = config->submitter_sections;
    g_autofree char *author = sections->len > 0 ? smime_from_signer(message->entity) : NULL;
    Fit best = FITS_NOT;

    for (unsigned i = 0; i < sections->len && best < FITS_FROM; i++) {
        Fit fit = fit_of(sections->pdata[i], client, message, author);

        if (fit > best) {
            best = fit;
            message->submitter = sections->pdata[i];
        }
    }
    /* A connector also hands over outsiders' mail, inbound or forwarded, and that is not submitted. Mail from
     * one of our own addresses is, even outside may_sign: `sign = required` must refuse it, and not let it
     * leave unsigned. */
    if (best == FITS_NOT)
        message->submitted |= config_trusts_client(config, client);
    else
        message->submitted =
            best == FITS_FROM || (best == FITS_HEADER && author && config_is_local(config, author));
}

char *milter_submitter_why_not(const MilterMessage *message)
{
    static const char plainly[] = "the message was not submitted by a local user";
    const ConfigSubmitter *section = message->submitter;

    if (!section)
        return g_strdup(plainly);

    g_autofree char *unmet = unmet_field(section, message->entity);
    if (!unmet)
        return g_strdup_printf("%s: its From field does not match may_sign in [submitter %s]", plainly,
                               section->section.name);

    unsigned count = smime_entity_count(message->entity, unmet);
    return g_strdup_printf("%s: the field %s that [submitter %s] asks for %s", plainly, unmet,
                           section->section.name,
                           count == 0      ? "is missing"
                               : count > 1 ? "occurs more than once"
                                           : "has another value");
}
