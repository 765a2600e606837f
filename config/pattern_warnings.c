/* Warnings about patterns that are valid, but do not match what they seem to match. */
#include "base/address.h"
#include "config/coverage.h"
#include "config/header_pattern.h"
#include "config/review.h"

#include <string.h>

/* An editor that saves in a legacy code page writes ? for each letter that the code page does not have. The
 * pattern stays valid, because ? is a wildcard. */
static void check_lost_letters(const ConfigReview *review, const char *pattern)
{
    if (strstr(pattern, "????"))
        config_warn(
            review,
            "if its letters were lost when the file was saved, type them again and save the file as UTF-8",
            "has the pattern \"%s\"", pattern);
}

static void check_addresses(const ConfigReview *review, char **patterns)
{
    for (; patterns && *patterns; patterns++) {
        const char *domain = address_domain(*patterns);

        check_lost_letters(review, *patterns);
        if (*domain && !strpbrk(domain, ".*?[") && !g_str_equal(domain, "localhost")
            && !config_is_local(review->config, *patterns))
            config_warn(review, "write the whole domain, as in *@bank.example",
                        "has the pattern \"%s\", which matches no domain on the Internet", *patterns);
    }
}

static void check_text(const ConfigReview *review, const char *pattern)
{
    static TextPattern regular_expression = {"^(\\^|\\.\\*|/.*/i?$)|\\\\[][.]|\\.\\*\\$$"};

    check_lost_letters(review, pattern);
    if (text_has_pattern(pattern, &regular_expression))
        config_warn(review, "the only wildcards are * and ?, as in *[secure]*",
                    "has the pattern \"%s\", which looks like a regular expression", pattern);
}

static void check_subjects(const ConfigReview *review, char **subjects)
{
    for (; subjects && *subjects; subjects++) {
        unsigned before = review->findings->len;

        check_text(review, *subjects);
        if (review->findings->len > before || address_is_glob(*subjects))
            continue;
        g_autofree char *remedy = g_strdup_printf("\"*%s*\" finds it anywhere", *subjects);
        config_warn(review, remedy, "matches \"%s\" only as the whole subject", *subjects);
    }
}

/* The values of RFC 2156 5.3.4, and two more that mail programs write. */
static bool matches_a_sensitivity(const char *glob)
{
    static const char *const values[] = {"personal", "private", "company-confidential",
                                         "company confidential", "normal"};

    for (size_t i = 0; i < G_N_ELEMENTS(values); i++)
        if (text_matches(glob, values[i]))
            return true;
    return false;
}

static void check_headers(const ConfigReview *review, char **items)
{
    static TextPattern second_item = {", *[A-Za-z][\\w-]*: "};

    for (; items && *items; items++) {
        const char *glob = config_header_glob(*items);

        if (text_has_pattern(glob, &second_item))
            config_warn(review, "if these are several items, give each its own quotes",
                        "has \"%s\" as one pattern, because it is in quotes", glob);
        else if (g_str_has_prefix(*items, "sensitivity:") && !matches_a_sensitivity(glob))
            config_warn(review, "for Outlook's Confidential, write Sensitivity: *confidential*",
                        "has the pattern \"%s\", but the Sensitivity field is Personal, Private or "
                        "Company-Confidential",
                        glob);
        else
            check_text(review, glob);
    }
}

/* For *@*.bank.example and *.bank.example, returns bank.example. NULL for other patterns, and for all domains
 * of a country. */
static const char *parent_domain(const char *pattern)
{
    const char *domain = strchr(pattern, '@') ? address_domain(pattern) : pattern;

    return g_str_has_prefix(domain, "*.") && strchr(domain + 2, '.') && !address_is_glob(domain + 2)
        ? domain + 2
        : NULL;
}

/* Whether a pattern is for this domain in particular, and not for all domains. */
static bool names_domain(char **patterns, const char *domain)
{
    for (; patterns && *patterns; patterns++) {
        const char *own = strchr(*patterns, '@') ? address_domain(*patterns) : *patterns;

        if (!g_str_equal(own, "*") && text_matches(own, domain))
            return true;
    }
    return false;
}

static bool has_rule_for_domain(const Config *config, const char *domain)
{
    for (unsigned i = 0; i < config->rules->len; i++)
        if (names_domain(((const ConfigRule *)config->rules->pdata[i])->to, domain))
            return true;
    return false;
}

static bool has_inbound_for_domain(const Config *config, const char *domain)
{
    for (unsigned i = 0; i < config->inbound_sections->len; i++)
        if (names_domain(((const ConfigInbound *)config->inbound_sections->pdata[i])->from, domain))
            return true;
    return false;
}

typedef bool HasSection(const Config *config, const char *domain);

static void check_subdomains(const ConfigReview *review, char **patterns, HasSection *has_section)
{
    for (; patterns && *patterns; patterns++) {
        const char *parent = parent_domain(*patterns);

        if (!parent || has_section(review->config, parent))
            continue;
        g_autofree char *remedy = g_strdup_printf("add \"*@%s\"", parent);
        config_warn(review, remedy, "has \"%s\", which matches only subdomains, and not %s itself", *patterns,
                    parent);
    }
}

/* Anybody can register a domain that ends in the same letters. */
static void check_open_start(const ConfigReview *review, const char *key, char **patterns)
{
    for (; patterns && *patterns; patterns++) {
        const char *domain = strchr(*patterns, '@') ? address_domain(*patterns) : *patterns;

        if (domain[0] != '*' || !g_ascii_isalnum(domain[1]) || address_is_glob(domain + 1))
            continue;
        g_autofree char *remedy = g_strdup_printf("write \"*@%s, *@*.%s\"", domain + 1, domain + 1);
        config_warn(review, remedy, "has \"%s\" in %s, which also matches other domains, such as not%s",
                    *patterns, key, domain + 1);
    }
}

/* Required encryption for bob@ also holds for bob+x@ (match_recipient.c). */
static bool is_void_plus_address(const Config *config, const ConfigRule *rule, const char *exception)
{
    g_autofree char *owner = config_without_extension(config, exception);

    return owner && config_may_require_encryption(rule) && (!rule->to || config_covers(rule->to, owner))
        && !config_covers(rule->except_to, owner);
}

static void check_exceptions(const ConfigReview *review, const ConfigRule *rule)
{
    if (config_covers_all(rule->except_to, rule->to)) {
        config_warn(review, "correct \"except_to\", or remove the rule",
                    "can never match, as its except_to takes all its recipients");
        return;
    }
    for (char **to = rule->to; to && *to; to++)
        if (config_covers(rule->except_to, *to))
            config_warn(review, "remove it from one of the two keys",
                        "can never match \"%s\", as its except_to takes that recipient", *to);
    for (char **exception = rule->except_to; *exception; exception++) {
        if (!config_any_address_overlaps(rule->to, *exception))
            config_warn(review, "correct or remove it",
                        "has \"%s\" in except_to, but \"to\" has no such recipient", *exception);
        else if (is_void_plus_address(review->config, rule, *exception))
            config_warn(review, "to exempt a plus address, give it a rule of its own above this one",
                        "has \"%s\" in except_to, but its mail is encrypted like that of the address without "
                        "the plus",
                        *exception);
    }
    check_open_start(review, "except_to", rule->except_to);
}

/* Whether the rule is for mail from other domains to our own users. Rules do not apply to such mail. */
static bool is_for_incoming_mail(const Config *config, const ConfigRule *rule)
{
    bool excepts_us = rule->except_to != NULL;

    for (char **from = rule->from; from && *from; from++)
        if (!**from || config_may_be_local(config, *from))
            return false;
    for (char **to = rule->to; to && *to; to++)
        if (!config_is_only_local(config, *to))
            return false;
    for (char **domain = config->local_domains; *domain; domain++) {
        g_autofree char *everyone = g_strconcat("*@", *domain, NULL);

        excepts_us = excepts_us && config_covers(rule->except_to, everyone);
    }
    return rule->from && !excepts_us;
}

void config_warn_of_rule_patterns(const ConfigReview *review, const ConfigRule *rule)
{
    check_addresses(review, rule->to);
    check_addresses(review, rule->except_to);
    check_addresses(review, rule->from);
    check_subjects(review, rule->subject);
    check_headers(review, rule->headers);
    if (config_may_require_encryption(rule))
        check_subdomains(review, rule->to, has_rule_for_domain);
    if (rule->except_to)
        check_exceptions(review, rule);
    if ((rule->sign != CONFIG_NO || rule->encrypt != CONFIG_NO) && is_for_incoming_mail(review->config, rule))
        config_warn(
            review,
            "to require that a partner signs or encrypts, write an [inbound] section; if your users send "
            "from this domain, add it to local_domains",
            "is for mail from \"%s\", which is not in local_domains, but rules do not apply to incoming mail",
            rule->from[0]);
}

void config_warn_of_inbound_patterns(const ConfigReview *review, const ConfigInbound *inbound)
{
    check_addresses(review, inbound->from);
    check_subdomains(review, inbound->from, has_inbound_for_domain);
    for (char **to = inbound->to; to && *to; to++)
        if (!config_may_be_local(review->config, *to))
            config_warn(review, "\"to\" names your own users, and \"from\" names the partner",
                        "can never match \"%s\", which is not in local_domains", *to);
}

void config_warn_of_submitter_patterns(const ConfigReview *review, const ConfigSubmitter *submitter)
{
    check_headers(review, submitter->headers);
    check_open_start(review, "may_sign", submitter->may_sign);
    for (char **address = submitter->may_sign; *address; address++)
        if (!config_may_be_local(review->config, *address))
            config_warn(review, "correct it, or add its domain to local_domains",
                        "has \"%s\" in may_sign, which is not in local_domains", *address);
}
