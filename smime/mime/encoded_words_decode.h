/* The decoder of encoded words (RFC 2047). Time is linear in the length of the text. */
#pragma once

#include "smime/mime/charset.h"

/* The choices that mail programs make differently. */
typedef struct {
    const char *charset; /* for text outside encoded words, and for words in an unknown charset */
    bool ignores_labels; /* decodes all words in that charset */
    bool word_by_word;   /* does not join a character or a base64 group that is split between words */
    bool repairs_ends;   /* a word without "?=" ends at the next word, or at the end of the field */
} SmimeDecodeOptions;

/* The state that all attempts to decode one field share. Start with {0}. */
typedef struct {
    SmimeCharsets charsets;
    bool irregular;  /* a word breaks the rules, so that some programs show it undecoded */
    bool unreadable; /* text that is not ASCII is in a charset that we do not know */
} SmimeWordReader;

static inline void smime_word_reader_clear(SmimeWordReader *reader)
{
    smime_charsets_clear(&reader->charsets);
}
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SmimeWordReader, smime_word_reader_clear)

/* `text` is unfolded. The result is valid UTF-8, with U+FFFD for what cannot be decoded. */
char *smime_words_decode_as(SmimeWordReader *reader, const char *text, const SmimeDecodeOptions *options);
