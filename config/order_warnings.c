/* Warnings about the order of sections. The first [rule] or [inbound] section that matches is used, so an
 * earlier one can hide a later one. */
#include "config/coverage.h"
#include "config/header_pattern.h"
#include "config/review.h"

#include <string.h>

/* Finds only the simple case, in which a pattern of `other` covers a pattern of `one`. Patterns such as a*@x
 * and *b@x overlap too, but that need not be a mistake. */
static bool overlaps(char *const *one, char *const *other)
{
    for (char *const *pattern = one; one && other && *pattern; pattern++) {
        if (config_covers(other, *pattern))
            return true;
    }
    return !one || !other;
}

/* A message can have both of two different fields. */
static bool headers_overlap(char *const *one, char *const *other)
{
    for (char *const *a = one; a && other && *a; a++)
        for (char *const *b = other; *b; b++)
            if (strncmp(*a, *b, config_header_glob(*a) - *a) != 0)
                return true;
    return overlaps(one, other);
}

static bool covers_messages(const ConfigRule *earlier, const ConfigRule *rule)
{
    return config_covers_all(earlier->from, rule->from) && config_covers_all(earlier->subject, rule->subject)
        && config_covers_all(earlier->headers, rule->headers);
}

/* Whether `earlier` takes all the recipients that `rule` would get through its pattern `to`. */
static bool covers_recipients(const ConfigRule *earlier, const ConfigRule *rule, const char *to)
{
    for (char **exception = earlier->except_to; exception && *exception; exception++)
        if (config_addresses_overlap(*exception, to) && !config_covers(rule->except_to, *exception))
            return false;
    return !earlier->to || config_covers(earlier->to, to);
}

static bool covers_all_recipients(const ConfigRule *earlier, const ConfigRule *rule)
{
    for (char **to = rule->to; to && *to; to++)
        if (!covers_recipients(earlier, rule, *to))
            return false;
    return rule->to || covers_recipients(earlier, rule, "*");
}

static bool is_weaker_for_everyone(const ConfigRule *earlier, const ConfigRule *rule)
{
    return config_may_require_encryption(rule) && earlier->encrypt < rule->encrypt
        && config_covers_all(earlier->to, NULL)
        && !(earlier->except_to && config_covers_all(earlier->except_to, rule->to));
}

/* Whether an earlier rule lets some mail avoid the encryption that `rule` requires. An earlier rule for
 * certain recipients is a deliberate exception. Two cases are usually mistakes: a rule for certain messages
 * and all recipients before a rule for a partner, and a rule for nearly all mail before one for certain
 * messages. */
static bool may_bypass_encryption(const ConfigRule *earlier, const ConfigRule *rule)
{
    if (!is_weaker_for_everyone(earlier, rule))
        return false;
    if (covers_messages(earlier, rule))
        return !rule->to && !covers_messages(rule, earlier);
    return rule->to && overlaps(earlier->from, rule->from) && overlaps(earlier->subject, rule->subject)
        && headers_overlap(earlier->headers, rule->headers);
}

static bool has_conditions(const ConfigRule *rule)
{
    return rule->to || rule->from || rule->subject || rule->headers;
}

void config_warn_of_rule_order(const ConfigReview *review, const ConfigRule *rule)
{
    for (void **each = review->config->rules->pdata; *each != rule; each++) {
        const ConfigRule *earlier = *each;
        bool same_messages = covers_messages(earlier, rule);

        if (same_messages && covers_all_recipients(earlier, rule)) {
            config_warn(review, has_conditions(rule) ? "move it up" : "keep one of the two",
                        "can never match, as [rule %s] on line %u takes all its mail", earlier->section.name,
                        earlier->section.line);
            return;
        }
        if (may_bypass_encryption(earlier, rule))
            config_warn(
                review, "move this rule up, or give that rule a \"to\"",
                "requires encryption, but the weaker [rule %s] on line %u comes first and takes some of "
                "its mail",
                earlier->section.name, earlier->section.line);
        for (char **to = rule->to; same_messages && to && *to && earlier->encrypt < rule->encrypt; to++) {
            if (covers_recipients(earlier, rule, *to))
                config_warn(review, NULL,
                            "can never match \"%s\", as the weaker [rule %s] on line %u comes first", *to,
                            earlier->section.name, earlier->section.line);
        }
    }
}

void config_warn_of_inbound_order(const ConfigReview *review, const ConfigInbound *inbound)
{
    for (void **each = review->config->inbound_sections->pdata; *each != inbound; each++) {
        const ConfigInbound *earlier = *each;

        if (!config_covers_all(earlier->to, inbound->to))
            continue;
        if (config_covers_all(earlier->from, inbound->from)) {
            config_warn(review, "move it up, or merge the two: only the first section that matches is used",
                        "can never match, as [inbound %s] on line %u takes all its mail",
                        earlier->section.name, earlier->section.line);
            return;
        }
        for (char **from = inbound->from; *from; from++)
            if (config_covers(earlier->from, *from))
                config_warn(review, "move it up, or remove the pattern",
                            "can never match \"%s\", as [inbound %s] on line %u comes first",
                            **from ? *from : "<>", earlier->section.name, earlier->section.line);
    }
}
