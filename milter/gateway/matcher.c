#include "milter/gateway/matcher.h"

#include "smime/mime/from.h"
#include "smime/subject/subject.h"

typedef struct {
    const SmimeEntity *entity;
    const Limits *limits;
    const MilterPeople *people;
    unsigned asked;
    GError *failure;
} Source;

/* The envelope sender and a few readings of From. A message must not cause any number of searches. */
enum {
    DIRECTORY_SENDERS_MAX = 4
};

static bool may_require_by_sender(const Config *config)
{
    for (unsigned i = 0; i < config->rules->len; i++) {
        const ConfigRule *rule = config->rules->pdata[i];

        if (rule->from && config_may_require_encryption(rule))
            return true;
    }
    return false;
}

static ConfigPerson *find_sender(const char *address, void *context)
{
    Source *source = context;
    const Config *config = milter_people_config(source->people);
    g_autoptr(ConfigPerson) known = milter_people_find(source->people, address);

    if (!config_is_local(config, address) || !milter_people_may_be_in_directory(source->people, known))
        return g_steal_pointer(&known);

    bool is_needed = may_require_by_sender(config);
    ConfigPerson *asked = !source->failure && source->asked++ < DIRECTORY_SENDERS_MAX
        ? milter_people_ask(source->people, address, is_needed ? &source->failure : NULL)
        : NULL;
    return asked || is_needed ? asked : g_steal_pointer(&known);
}

static TextReadings *read_field(const char *name, void *context)
{
    const Source *source = context;

    return g_ascii_strcasecmp(name, "Subject") == 0
        ? smime_subject_readings(source->entity, source->limits)
        : smime_text_field_readings(source->entity, name, source->limits);
}

ConfigMatcher *milter_matcher_new(const MilterPeople *people, const MilterMessage *message, GError **error)
{
    const Config *config = milter_people_config(people);
    g_autoptr(TextReadings) from =
        config_has_from_rules(config) ? smime_from_readings(message->entity, config->local_domains[0]) : NULL;
    Source source = {message->entity, &config->limits, people};
    ConfigMatcher *matcher =
        config_matcher_new(config, message->sender->address, from, read_field, find_sender, &source);

    if (source.failure)
        g_propagate_error(error, source.failure);
    if (message->earlier_matches)
        config_matcher_recall(matcher, message->earlier_matches, message->is_unchanged);
    return matcher;
}

char *milter_matcher_record(const MilterPeople *people, const MilterMessage *message)
{
    g_autoptr(ConfigMatcher) matcher = milter_matcher_new(people, message, NULL);

    return config_matcher_record(matcher);
}
