/* Which rule applies to a recipient. */
#include "base/address.h"
#include "base/text.h"
#include "config/config.h"

bool config_any_matches(char *const *globs, const char *text)
{
    for (; *globs; globs++) {
        if (text_matches(*globs, text))
            return true;
    }
    return false;
}

static bool any_sender_matches(char *const *globs, const char *const *senders)
{
    for (; senders && *senders; senders++) {
        if (config_any_matches(globs, *senders))
            return true;
    }
    return false;
}

const ConfigRule *config_match(const Config *config, const ConfigQuery *query)
{
    g_autofree char *subject = g_strstrip(text_plain_punctuation(query->subject ? query->subject : ""));

    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        if ((!rule->to || config_any_matches(rule->to, query->to))
            && (!rule->from || any_sender_matches(rule->from, query->from))
            && (!rule->subject || config_any_matches(rule->subject, subject)))
            return rule;
    }
    return NULL;
}

bool config_is_local(const Config *config, const char *address)
{
    return config_any_matches(config->local_domains, address_domain(address));
}
