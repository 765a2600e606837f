/* Quoted-printable (RFC 2045 6.7) as filters. GMime's encoder does not fit signed content: it turns LF into
 * CRLF, and leaves lines that start with "From " or "--" as they are. */
#pragma once

#include "base/sink.h"

/* Only CRLF is a line break; a bare CR or LF is escaped. */
Sink *smime_quoted_printable_encoder_new(Sink *next);
/* Keeps a faulty escape and trailing blanks as they stand, as mail clients do. */
Sink *smime_quoted_printable_decoder_new(Sink *next);
