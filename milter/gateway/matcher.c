#include "milter/gateway/matcher.h"

#include "smime/mime/from.h"
#include "smime/subject/subject.h"

ConfigMatcher *milter_matcher_new(const Config *config, const MilterMessage *message)
{
    g_autoptr(TextReadings) from =
        config_has_from_rules(config) ? smime_from_readings(message->entity, config->local_domains[0]) : NULL;
    g_autoptr(TextReadings) subject =
        config_has_subject_rules(config) ? smime_subject_readings(message->entity, &config->limits) : NULL;

    return config_matcher_new(config, message->sender->address, from, subject);
}
