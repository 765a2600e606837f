#include "milter/gateway/matcher.h"

#include "smime/mime/from.h"
#include "smime/subject/subject.h"

typedef struct {
    const SmimeEntity *entity;
    const Limits *limits;
} Source;

static TextReadings *read_field(const char *name, void *context)
{
    const Source *source = context;

    return g_ascii_strcasecmp(name, "Subject") == 0
        ? smime_subject_readings(source->entity, source->limits)
        : smime_text_field_readings(source->entity, name, source->limits);
}

ConfigMatcher *milter_matcher_new(const Config *config, const MilterMessage *message)
{
    g_autoptr(TextReadings) from =
        config_has_from_rules(config) ? smime_from_readings(message->entity, config->local_domains[0]) : NULL;
    ConfigMatcher *matcher = config_matcher_new(config, message->sender->address, from, read_field,
                                                &(Source){message->entity, &config->limits});

    if (message->earlier_matches)
        config_matcher_recall(matcher, message->earlier_matches, message->is_unchanged);
    return matcher;
}

char *milter_matcher_record(const Config *config, const MilterMessage *message)
{
    g_autoptr(ConfigMatcher) matcher = milter_matcher_new(config, message);

    return config_matcher_record(matcher);
}
