#include "milter/gateway/subject_tags.h"

#include "milter/gateway/forged_fields.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/encoded_words_write.h"
#include "smime/subject/lookalike.h"

#include <string.h>

/* What we write must fit into Sendmail's header of 32 KiB, and encoding can make a text four times as
 * long. */
enum {
    EXAMINED_MAX = 64 << 10,  /* for all the fields of one name; more than this is rewritten */
    FIELD_OVERHEAD = 2 << 10, /* counted for each field, to limit their number too */
    PREFIXED_MAX = 16 << 10,
    REWRITTEN_MAX = 4 << 10,
};

static const char *first_value(const SmimeEntity *message, const char *name)
{
    for (unsigned i = 0; i < message->fields->len; i++)
        if (smime_field_is_named(message->fields->pdata[i], name))
            return ((const SmimeField *)message->fields->pdata[i])->value;
    return "";
}

/* Leaves one field of this name. If there are several, some mail programs show the first and some the
 * last. */
static void set_only_field(SmimeEntity *message, const char *name, const char *value)
{
    g_autoptr(SmimeEntity) old = smime_entity_copy(message);
    bool is_set = false;

    g_ptr_array_set_size(message->fields, 0);
    for (unsigned i = 0; i < old->fields->len; i++) {
        if (!smime_field_is_named(old->fields->pdata[i], name)) {
            smime_entity_share(message, old->fields->pdata[i]);
        } else if (!is_set) {
            smime_entity_add(message, name, value);
            is_set = true;
        }
    }
    if (!is_set)
        smime_entity_add(message, name, value);
}

/* The field's first value, encoded so that it can be read in only one way. `lookalikes` may be NULL. */
static char *rewritten(const SmimeEntity *message, const char *name, const SmimeLookalikes *lookalikes)
{
    g_autofree char *value = g_strndup(first_value(message, name), EXAMINED_MAX);
    g_auto(GStrv) readings = smime_words_readings(value, message, NULL);
    g_autofree char *cleaned = lookalikes ? smime_lookalikes_remove(lookalikes, readings[0]) : NULL;
    char *text = cleaned ? cleaned : readings[0];

    if (strlen(text) > REWRITTEN_MAX)
        *g_utf8_find_prev_char(text, text + REWRITTEN_MAX + 1) = '\0';
    return smime_words_write(text, strlen(name) + 1);
}

static bool may_show_tag(const SmimeEntity *message, const char *value, const SmimeLookalikes *lookalikes)
{
    bool complete;
    g_auto(GStrv) readings = smime_words_readings(value, message, &complete);

    for (char **reading = readings; *reading; reading++) {
        bool repeated = reading > readings && g_str_equal(*reading, readings[0]);
        g_autofree char *cleaned = repeated ? NULL : smime_lookalikes_remove(lookalikes, *reading);

        if (cleaned)
            return true;
    }
    return !complete;
}

static bool is_suspect(const SmimeEntity *message, const char *name, const SmimeLookalikes *lookalikes)
{
    size_t size = 0;

    for (unsigned i = 0; i < message->fields->len; i++) {
        const SmimeField *field = message->fields->pdata[i];

        if (!smime_field_is_named(field, name))
            continue;
        size += FIELD_OVERHEAD + strlen(field->value);
        if (size > EXAMINED_MAX || may_show_tag(message, field->value, lookalikes))
            return true;
    }
    return false;
}

static SmimeLookalikes *lookalikes_of(const ConfigTags *tags)
{
    const char *all[] = {tags->verified, tags->unverified, tags->decrypted, tags->undecrypted,
                         tags->unprotected};
    const char *in_use[G_N_ELEMENTS(all) + 1] = {0};

    for (size_t i = 0, count = 0; i < G_N_ELEMENTS(all); i++)
        if (all[i])
            in_use[count++] = all[i];
    return smime_lookalikes_new(in_use);
}

void milter_tags_remove(const Config *config, SmimeEntity *message)
{
    /* Outlook shows Thread-Topic as the title of a conversation. */
    static const char *const names[] = {MILTER_TAGGED_FIELD, "Thread-Topic"};
    const ConfigTags *tags = &config->tags;

    if (!tags->on)
        return;
    g_autoptr(SmimeLookalikes) lookalikes = lookalikes_of(tags);
    for (size_t i = 0; i < G_N_ELEMENTS(names); i++) {
        g_autofree char *value =
            is_suspect(message, names[i], lookalikes) ? rewritten(message, names[i], lookalikes) : NULL;

        if (value)
            set_only_field(message, names[i], value);
    }
}

static void append_tag(GString *text, const char *tag)
{
    if (tag)
        g_string_append_printf(text, "%s%s", text->len ? " " : "", tag);
}

/* The warning comes first, because a list of messages may show only the start of a subject. */
static char *tags_for(const ConfigTags *tags, const SmimeEntity *message, MilterVerdict verdict)
{
    GString *text = g_string_new(NULL);

    if (smime_entity_get(message, MILTER_UNPROTECTED_FIELD))
        append_tag(text, tags->unprotected);
    if (verdict != MILTER_VERDICT_UNSET && verdict != MILTER_VERDICT_NONE)
        append_tag(text, verdict == MILTER_VERDICT_PASS ? tags->verified : tags->unverified);
    if (smime_entity_get(message, MILTER_NOT_DECRYPTED_FIELD))
        append_tag(text, tags->undecrypted);
    else if (smime_entity_get(message, MILTER_DECRYPTED_FIELD))
        append_tag(text, tags->decrypted);
    return g_string_free(text, false);
}

void milter_tags_set(const Config *config, SmimeEntity *message, MilterVerdict verdict)
{
    if (!config->tags.on)
        return;
    milter_tags_remove(config, message);

    g_autofree char *text = tags_for(&config->tags, message, verdict);
    if (!*text)
        return;

    const char *subject = first_value(message, MILTER_TAGGED_FIELD);
    g_autofree char *shortened =
        strlen(subject) > PREFIXED_MAX ? rewritten(message, MILTER_TAGGED_FIELD, NULL) : NULL;
    g_autofree char *value =
        smime_words_prefix(text, shortened ? shortened : subject, strlen(MILTER_TAGGED_FIELD ":"));

    set_only_field(message, MILTER_TAGGED_FIELD, value);
}
