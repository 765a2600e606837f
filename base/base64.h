/* Base64 as a stream, for MIME bodies and PEM. */
#pragma once

#include "base/blob.h"

/* Filters that encode. Every line ends in its line break, the last one too. */
Sink *base64_mime_encoder_new(Sink *next); /* 76 columns, CRLF */
Sink *base64_pem_encoder_new(Sink *next);  /* 64 columns, LF */

/* A filter that decodes, passing over characters outside the alphabet (RFC 2045 6.8). */
Sink *base64_decoder_new(Sink *next);
Blob *base64_decode(const Blob *text, GError **error);
