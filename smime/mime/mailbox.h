/* The strict parser for a field that names exactly one mailbox (RFC 5322 3.4). addresses.h has the lenient
 * parser for lists. */
#pragma once

#include "base/error.h"

/* Start with {0}. */
typedef struct {
    char *address;  /* normalised */
    GString *shown; /* all the other text: the display name and the comments */
    /* The name has special characters outside quotes and comments. Each parser reads them differently. */
    bool irregular;
} SmimeMailbox;

void smime_mailbox_clear(SmimeMailbox *mailbox);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(SmimeMailbox, smime_mailbox_clear)

/* `text` is unfolded. False unless all of it is one mailbox. Clear *mailbox in either case. */
MUST_USE bool smime_mailbox_read(const char *text, SmimeMailbox *mailbox);

/* Whether `c` may be in an atom (RFC 5322 3.2.3, RFC 6532 3.2), or is a dot. */
bool smime_is_atom_char(char c);
