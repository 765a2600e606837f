/* Warnings about settings that are valid, but are probably mistakes. This file has those about keys that can
 * do nothing; config/review.h lists the others. */
#include "base/finding.h"
#include "config/review.h"

static void check_algorithm_keys(const ConfigReview *review, const ConfigRule *rule)
{
    if (rule->ciphers && rule->encrypt == CONFIG_NO)
        config_warn(review, "add \"encrypt\"", "names a cipher, but does not encrypt");
    if (rule->profiles && rule->encrypt == CONFIG_NO && rule->sign == CONFIG_NO)
        config_warn(review, "add \"sign\" or \"encrypt\"", "names a profile, but neither signs nor encrypts");
    if (rule->variants && rule->encrypt == CONFIG_NO && rule->sign == CONFIG_NO)
        config_warn(review, "add \"sign\" or \"encrypt\"", "names a variant, but neither signs nor encrypts");
    if (rule->format == CONFIG_FORMAT_OPAQUE && rule->sign == CONFIG_NO)
        config_warn(review, "add \"sign\"", "names a format, but does not sign");
    if (rule->cades && rule->sign == CONFIG_NO)
        config_warn(review, "add \"sign\"", "names a CAdES level, but does not sign");
    if (rule->also_encrypt_to && rule->encrypt == CONFIG_NO)
        config_warn(review, "add \"encrypt\"", "has also_encrypt_to, but does not encrypt");
}

static bool is_same_listener(const ConfigEndpoint *a, const ConfigEndpoint *b)
{
    return a->host && b->host && a->port == b->port && g_str_equal(a->host, b->host);
}

/* Mail that goes to one of these listeners leaves by the ordinary route, or comes back to the gate. */
static void check_relay(const ConfigReview *review, const ConfigEndpoint *relay)
{
    const Config *config = review->config;

    if (is_same_listener(relay, &config->reinject) || is_same_listener(relay, &config->reinject_inbound)
        || is_same_listener(relay, &config->gate))
        config_warn(review, "name a listener that protects the mail, such as a portal",
                    "relays plaintext to one of the listeners in [gateway]");
}

static void check_refusal_keys(const ConfigReview *review, const ConfigRule *rule)
{
    bool has_fallback = rule->without_certificate.kind != CONFIG_REFUSE;

    if (has_fallback && !config_may_require_encryption(rule))
        config_warn(
            review, "set \"encrypt = required\"",
            "has without_certificate, but does not require encryption, so such a recipient gets plaintext");
    else if (has_fallback && rule->secret)
        config_warn(review, "remove it",
                    "has without_certificate, but a pre-shared key needs no certificate");
    check_relay(review, &rule->without_certificate.relay);
    if (rule->help && !config_may_require_encryption(rule) && rule->sign != CONFIG_REQUIRED)
        config_warn(review, "set \"encrypt = required\", or remove \"help\"",
                    "has a help text for refusals, but requires nothing, and so refuses nothing");
}

static void check_rules(const Config *config, GPtrArray *findings)
{
    const ConfigRule *needs_reinject = NULL;

    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];
        ConfigReview review = {findings, config, "rule", &rule->section};

        config_warn_of_rule_order(&review, rule);
        check_algorithm_keys(&review, rule);
        check_refusal_keys(&review, rule);
        config_warn_of_rule_patterns(&review, rule);
        if (!needs_reinject
            && (rule->encrypt != CONFIG_NO || (rule->sign != CONFIG_NO && (rule->to || rule->except_to))))
            needs_reinject = rule;
    }
    if (needs_reinject && !config->reinject.host)
        config_warn(&(ConfigReview){findings, config, "rule", &needs_reinject->section},
                    "such mail is deferred until [gateway] has \"reinject\"",
                    "may need different copies of a message for different recipients");
}

void config_add_warnings(const Config *config, GPtrArray *findings)
{
    if (config->mode == CONFIG_OBSERVE)
        finding_warn(findings, "set mode = enforce to apply the policy",
                     "%s:%u: [gateway] has mode = observe: NO MAIL IS PROTECTED, changed or refused, and the "
                     "log only shows what would happen",
                     config->path, config->line);
    check_rules(config, findings);
    for (unsigned i = 0; i < config->inbound_sections->len; i++) {
        const ConfigInbound *inbound = config->inbound_sections->pdata[i];
        ConfigReview review = {findings, config, "inbound", &inbound->section};

        config_warn_of_inbound_order(&review, inbound);
        config_warn_of_inbound_patterns(&review, inbound);
    }
    for (unsigned i = 0; i < config->submitter_sections->len; i++) {
        const ConfigSubmitter *submitter = config->submitter_sections->pdata[i];

        config_warn_of_submitter_patterns(&(ConfigReview){findings, config, "submitter", &submitter->section},
                                          submitter);
    }
}
