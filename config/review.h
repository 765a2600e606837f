/* What the files that look for likely mistakes in a policy share. Private to config/. */
#pragma once

#include "config/config.h"

/* The section that is being checked. */
typedef struct {
    GPtrArray *findings;
    const Config *config;
    const char *type; /* such as "rule" */
    const ConfigSection *section;
} ConfigReview;

/* Appends "FILE:LINE: [TYPE NAME] ...". `remedy` may be NULL. */
void config_warn(const ConfigReview *review, const char *remedy, const char *format, ...) G_GNUC_PRINTF(3, 4);

/* order_warnings.c: sections that an earlier one hides. */
void config_warn_of_rule_order(const ConfigReview *review, const ConfigRule *rule);
void config_warn_of_inbound_order(const ConfigReview *review, const ConfigInbound *inbound);

/* pattern_warnings.c: patterns that do not match what they seem to match. */
void config_warn_of_rule_patterns(const ConfigReview *review, const ConfigRule *rule);
void config_warn_of_inbound_patterns(const ConfigReview *review, const ConfigInbound *inbound);
void config_warn_of_submitter_patterns(const ConfigReview *review, const ConfigSubmitter *submitter);
