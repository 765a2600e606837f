/* Warnings about settings that are valid, but are probably mistakes. */
#include "base/address.h"
#include "base/finding.h"
#include "base/text.h"
#include "config/config.h"

#include <string.h>

G_GNUC_PRINTF(5, 6)
static void warn_about_rule(GPtrArray *findings, const Config *config, const ConfigRule *rule,
                            const char *remedy, const char *format, ...)
{
    va_list arguments;

    va_start(arguments, format);
    g_autofree char *what = g_strdup_vprintf(format, arguments);
    va_end(arguments);
    finding_warn(findings, remedy, "%s:%u: [rule %s] %s", config->path, rule->section.line,
                 rule->section.name, what);
}

/* Whether one of the `wide` patterns matches everything that `narrow` matches. To find out, it matches
 * `narrow` as if it were plain text. That proves it, except when a ? in `wide` matches a * in `narrow`. */
static bool covers(char *const *wide, const char *narrow)
{
    for (; *wide; wide++) {
        if (text_matches(*wide, narrow) && !(strchr(*wide, '?') && strchr(narrow, '*')))
            return true;
    }
    return false;
}

/* An absent list matches anything. */
static bool covers_all(char *const *wide, char *const *narrow)
{
    if (!wide || !narrow)
        return !wide || covers(wide, "*");
    for (; *narrow; narrow++) {
        if (!covers(wide, *narrow))
            return false;
    }
    return true;
}

/* Finds only the simple case, in which a pattern of `other` covers a pattern of `one`. Patterns such as a*@x
 * and *b@x overlap too, but that need not be a mistake. */
static bool overlaps(char *const *one, char *const *other)
{
    for (char *const *pattern = one; one && other && *pattern; pattern++) {
        if (covers(other, *pattern))
            return true;
    }
    return !one || !other;
}

/* Whether an earlier rule lets some mail avoid the encryption that `rule` requires for its recipients. An
 * earlier rule for certain recipients is a deliberate exception. One for certain senders or subjects and all
 * recipients is usually a mistake. */
static bool may_bypass_encryption(const ConfigRule *earlier, const ConfigRule *rule)
{
    return rule->to && rule->encrypt == CONFIG_REQUIRED && earlier->encrypt != CONFIG_REQUIRED
        && covers_all(earlier->to, NULL) && overlaps(earlier->from, rule->from)
        && overlaps(earlier->subject, rule->subject);
}

static void check_order(GPtrArray *findings, const Config *config, unsigned index)
{
    const ConfigRule *rule = config->rules->pdata[index];

    for (unsigned i = 0; i < index; i++) {
        const ConfigRule *earlier = config->rules->pdata[i];

        if (!covers_all(earlier->from, rule->from) || !covers_all(earlier->subject, rule->subject)) {
            if (may_bypass_encryption(earlier, rule))
                warn_about_rule(findings, config, rule, "move this rule up, or give that rule a \"to\"",
                                "requires encryption, but the weaker [rule %s] on line %u comes first and "
                                "takes some of its mail",
                                earlier->section.name, earlier->section.line);
            continue;
        }
        if (covers_all(earlier->to, rule->to)) {
            warn_about_rule(findings, config, rule,
                            rule->to || rule->from || rule->subject ? "move it up" : "keep one of the two",
                            "can never match, as [rule %s] on line %u takes all its mail",
                            earlier->section.name, earlier->section.line);
            return;
        }
        for (char **to = rule->to; to && *to && earlier->encrypt < rule->encrypt; to++) {
            if (covers(earlier->to, *to))
                warn_about_rule(findings, config, rule, NULL,
                                "can never match \"%s\", as the weaker [rule %s] on line %u comes first", *to,
                                earlier->section.name, earlier->section.line);
        }
    }
}

/* An editor that saves in a legacy code page writes ? for each letter that the code page does not have. The
 * pattern stays valid, because ? is a wildcard. */
static void check_lost_letters(GPtrArray *findings, const Config *config, const ConfigRule *rule,
                               char **patterns)
{
    for (; patterns && *patterns; patterns++) {
        if (strstr(*patterns, "????"))
            warn_about_rule(findings, config, rule,
                            "if its letters were lost when the file was saved, type them again and save the "
                            "file as UTF-8",
                            "has the pattern \"%s\"", *patterns);
    }
}

static void check_keys(GPtrArray *findings, const Config *config, const ConfigRule *rule)
{
    if (rule->ciphers && rule->encrypt == CONFIG_NO)
        warn_about_rule(findings, config, rule, "add \"encrypt\"", "names a cipher, but does not encrypt");
    if (rule->profiles && rule->encrypt == CONFIG_NO && rule->sign == CONFIG_NO)
        warn_about_rule(findings, config, rule, "add \"sign\" or \"encrypt\"",
                        "names a profile, but neither signs nor encrypts");
    if (rule->format == CONFIG_FORMAT_OPAQUE && rule->sign == CONFIG_NO)
        warn_about_rule(findings, config, rule, "add \"sign\"", "names a format, but does not sign");
    if (rule->cades && rule->sign == CONFIG_NO)
        warn_about_rule(findings, config, rule, "add \"sign\"", "names a CAdES level, but does not sign");
    for (char **subject = rule->subject; subject && *subject; subject++) {
        if (address_is_glob(*subject))
            continue;
        g_autofree char *remedy = g_strdup_printf("\"*%s*\" finds it anywhere", *subject);
        warn_about_rule(findings, config, rule, remedy, "matches \"%s\" only as the whole subject", *subject);
    }
}

void config_add_warnings(const Config *config, GPtrArray *findings)
{
    const ConfigRule *needs_reinject = NULL;

    if (config->mode == CONFIG_OBSERVE)
        finding_warn(findings, "set mode = enforce to apply the policy",
                     "%s:%u: [gateway] has mode = observe: NO MAIL IS PROTECTED, changed or refused, and the "
                     "log only shows what would happen",
                     config->path, config->line);
    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        check_order(findings, config, i);
        check_keys(findings, config, rule);
        check_lost_letters(findings, config, rule, rule->to);
        check_lost_letters(findings, config, rule, rule->from);
        check_lost_letters(findings, config, rule, rule->subject);
        if (!needs_reinject && (rule->encrypt != CONFIG_NO || (rule->sign != CONFIG_NO && rule->to)))
            needs_reinject = rule;
    }
    if (needs_reinject && !config->reinject.host)
        warn_about_rule(findings, config, needs_reinject,
                        "such mail is deferred until [gateway] has \"reinject\"",
                        "may need different copies of a message for different recipients");
}
