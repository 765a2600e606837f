#include "smime/subject/subject.h"

#include "smime/mime/charset.h"
#include "smime/mime/encoded_words.h"
#include "smime/mime/part_search.h"

enum {
    DECODED_MAX = 512 << 10 /* bytes, over all the attempts to decode */
};

typedef struct {
    const SmimeEntity *message;
    const Limits *limits;
    GPtrArray *charsets; /* NULL until they are needed */
    bool has_gaps;
} Named;

/* True once there are too many. */
static bool note_charset(G_GNUC_UNUSED const SmimeEntity *part, GMimeContentType *type, void *context)
{
    GPtrArray *charsets = context;
    const char *charset = smime_words_legacy_charset(type);

    if (charset && !g_ptr_array_find_with_equal_func(charsets, charset, g_str_equal, NULL))
        g_ptr_array_add(charsets, g_strdup(charset));
    return charsets->len > SMIME_LABELS_MAX;
}

static const char *const *named_charsets(void *context)
{
    Named *named = context;
    bool too_many;

    if (!named->charsets) {
        named->charsets = g_ptr_array_new_null_terminated(1, g_free, true);
        named->has_gaps =
            !smime_search_parts(named->message, named->limits, note_charset, named->charsets, &too_many, NULL)
            || too_many;
    }
    return (const char *const *)named->charsets->pdata;
}

TextReadings *smime_text_field_readings(const SmimeEntity *message, const char *name, const Limits *limits)
{
    g_autoptr(GPtrArray) values = smime_entity_values(message, name);
    TextReadings *readings = text_readings_new();
    Named named = {message, limits};
    size_t room = DECODED_MAX;

    for (unsigned i = 0; i < values->len && !readings->incomplete; i++)
        smime_words_meanings(values->pdata[i], named_charsets, &named, &room, readings);
    readings->incomplete |= named.has_gaps;
    g_clear_pointer(&named.charsets, g_ptr_array_unref);
    return readings;
}

TextReadings *smime_subject_readings(const SmimeEntity *message, const Limits *limits)
{
    TextReadings *readings = smime_text_field_readings(message, "Subject", limits);

    if (smime_entity_count(message, "Subject") == 0)
        text_readings_take(readings, g_strdup(""), true);
    return readings;
}
