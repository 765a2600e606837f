/* Quoted-printable (RFC 2045 6.7) as filters. GMime's encoder is not suitable for signed content: it turns LF
 * into CRLF, and does not escape lines that start with "From " or "--". */
#pragma once

#include "base/sink.h"

/* Only CRLF is a line break; a bare CR or LF is escaped. */
Sink *smime_quoted_printable_encoder_new(Sink *next);
/* Leaves an invalid escape and trailing blanks unchanged, as mail clients do. */
Sink *smime_quoted_printable_decoder_new(Sink *next);
