#include "smime/encoding.h"

#include "base/base64.h"
#include "smime/header.h"
#include "smime/quoted.h"

#include <string.h>

/* The standard's words in the order of SmimeEncoding, then misspellings that scripts send. */
static const struct {
    const char *name;
    SmimeEncoding encoding;
} labels[] = {
    {"7bit", SMIME_ENCODING_7BIT},     {"8bit", SMIME_ENCODING_8BIT},
    {"binary", SMIME_ENCODING_BINARY}, {"quoted-printable", SMIME_ENCODING_QUOTED},
    {"base64", SMIME_ENCODING_BASE64}, {"7-bit", SMIME_ENCODING_8BIT},
    {"7bits", SMIME_ENCODING_8BIT},    {"8-bit", SMIME_ENCODING_8BIT},
    {"8bits", SMIME_ENCODING_8BIT},    {"", SMIME_ENCODING_8BIT},
};

SmimeEncoding smime_encoding_of(const SmimeEntity *entity)
{
    const char *value = smime_entity_get(entity, SMIME_ENCODING_FIELD);
    g_autofree char *text = smime_header_unfold(value ? value : "7bit");
    char *word = text;

    while (*word == '(' && strchr(word, ')'))
        word = strchr(word, ')') + 1;
    word += strspn(word, " \t\"");
    word[strcspn(word, " \t\"(;")] = '\0';
    for (size_t i = 0; i < G_N_ELEMENTS(labels); i++)
        if (g_ascii_strcasecmp(word, labels[i].name) == 0)
            return labels[i].encoding;
    return SMIME_ENCODING_OTHER;
}

const char *smime_encoding_name(SmimeEncoding encoding)
{
    return labels[encoding].name;
}

bool smime_encoding_is_identity(SmimeEncoding encoding)
{
    return encoding <= SMIME_ENCODING_BINARY;
}

Sink *smime_encoder_new(SmimeEncoding encoding, Sink *next)
{
    return encoding == SMIME_ENCODING_BASE64 ? base64_mime_encoder_new(next) : smime_quoted_encoder_new(next);
}

Sink *smime_decoder_new(SmimeEncoding encoding, Sink *next)
{
    return encoding == SMIME_ENCODING_BASE64 ? base64_decoder_new(next) : smime_quoted_decoder_new(next);
}
