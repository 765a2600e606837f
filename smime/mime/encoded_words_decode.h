/* The one reader of encoded words (RFC 2047). It takes time in proportion to the text. */
#pragma once

#include "smime/mime/charset.h"

/* The choices that mail programs make differently. */
typedef struct {
    const char *charset; /* of raw bytes, and of words whose own is unknown */
    bool ignores_labels; /* takes all words to be in that charset */
    bool word_by_word;   /* does not mend a character or a base64 group that is split between words */
    bool repairs_ends;   /* ends a word that lacks its "?=" at the next word, or with the field */
} SmimeDecodeOptions;

/* What the readings of one field share, and what they have noticed. Start with {0}. */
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
