/* What of a message's MAIL and RCPT commands still holds for a copy of it. */
#pragma once

#include "milter/gateway/result.h"

/* SMTP extensions, as bits. */
typedef enum {
    MILTER_8BITMIME = 1 << 0,
    MILTER_DSN = 1 << 1,
    MILTER_SMTPUTF8 = 1 << 2,
    MILTER_REQUIRETLS = 1 << 3,
} MilterExtension;

/* The bit for a line of an EHLO reply, after its code; 0 for one that we do not use. */
unsigned milter_envelope_extension(const char *line);
/* In brackets and without a source route: the one form in which both MTAs find a recipient again. */
char *milter_envelope_address(const MilterPath *path);
/* The parameters that belong to `extensions`, each after a blank. SIZE and BODY described the old content and
 * are dropped; BODY=8BITMIME is added if its bit is given. `header_only` puts RET=HDRS in place of any RET.
 */
char *milter_envelope_parameters(const MilterPath *path, unsigned extensions, bool header_only);
/* Whether no delivery report may return the copy's body: whoever sent its ciphertext would get the plaintext.
 */
bool milter_envelope_needs_ret_hdrs(const MilterCopy *copy);
/* RFC 3461 4: the form in which Sendmail gives a login. */
char *milter_envelope_from_xtext(const char *xtext);
MUST_USE bool milter_envelope_is_8bit(const Blob *body, bool *is_8bit, GError **error);
