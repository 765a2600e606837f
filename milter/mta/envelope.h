/* Builds the SMTP envelope of a copy (the addresses and parameters of MAIL and RCPT) from that of the
 * original message. */
#pragma once

#include "milter/gateway/result.h"

/* SMTP extensions, as bits. */
typedef enum {
    MILTER_8BITMIME = 1 << 0,
    MILTER_DSN = 1 << 1,
    MILTER_SMTPUTF8 = 1 << 2,
    MILTER_REQUIRETLS = 1 << 3,
} MilterExtension;

/* The MilterExtension that a line of an EHLO reply announces, or 0 if we do not use that extension. `line`
 * starts after the reply code. */
unsigned milter_envelope_extension(const char *line);
/* The address in angle brackets and without a source route. Only in this form do both MTAs find a recipient
 * that we want to delete. */
char *milter_envelope_address(const MilterPath *path);
/* The parameters of `path` that belong to `extensions`, each with a space before it. SIZE and BODY are
 * dropped, because they described the old content. BODY=8BITMIME is added if `extensions` has that bit. With
 * `header_only`, RET=HDRS replaces any RET. */
char *milter_envelope_parameters(const MilterPath *path, unsigned extensions, bool header_only);
/* Whether delivery reports must return only the header of this copy (RET=HDRS). That is so for decrypted
 * mail: otherwise anyone could send us a ciphertext, and get the plaintext back in a bounce. */
bool milter_envelope_needs_ret_hdrs(const MilterCopy *copy);
MUST_USE bool milter_envelope_is_8bit(const Blob *body, bool *is_8bit, GError **error);
