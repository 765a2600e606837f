/* Streaming base64 encoders and a decoder, for MIME bodies and PEM files. */
#pragma once

#include "base/blob.h"

/* Filters that encode. Every line ends with a line break, including the last. */
Sink *base64_mime_encoder_new(Sink *next); /* 76 columns, CRLF */
Sink *base64_pem_encoder_new(Sink *next);  /* 64 columns, LF */

/* A filter that decodes. It skips characters outside the base64 alphabet (RFC 2045 6.8). */
Sink *base64_decoder_new(Sink *next);
Blob *base64_decode(const Blob *text, GError **error);
