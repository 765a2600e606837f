/* Decides whose mail a message to reprocess_address may have decrypted, and with which keys.
 *
 * Anybody can forward any ciphertext. So only a key that opens nobody else's mail is used, and only for a
 * sender who is proven to be its owner. */
#pragma once

#include "milter/gateway/plan.h"

/* `g_auto(MilterKeyOwner) owner = {0};` */
typedef struct {
    char *address;         /* the From address, which gets the answer */
    GPtrArray *identities; /* from pki_entries_new() */
    MilterCause cause;     /* set, with the next, if the message must be refused */
    char *refusal;
} MilterKeyOwner;

void milter_key_owner_clear(MilterKeyOwner *owner);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterKeyOwner, milter_key_owner_clear)

/* Whether a message in the entry pass is meant for reprocess_address. Mail from outside that has other
 * recipients too is ordinary mail. */
bool milter_reprocess_is_request(const MilterGateway *gateway, const MilterMessage *message);
/* A refusal is an answer. Every failure is a temporary one. */
MUST_USE bool milter_reprocess_find_owner(const MilterGateway *gateway, const MilterMessage *request,
                                          MilterKeyOwner *owner, GError **error);
