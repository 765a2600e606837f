/* Encrypts and decrypts a backup. It is CMS AuthEnvelopedData (RFC 5083) with AES-256-GCM, for one password
 * (RFC 3211), so that other programs can open it too. */
#pragma once

#include "base/blob.h"

/* Blanks around the password do not count, because nobody would notice them when they write it down. */
GBytes *backup_password_read(const char *path, GError **error);
Blob *backup_encrypt(const Blob *tar, GBytes *password, GError **error);
/* Returns the content only if none of it has changed. An error's message calls the backup "it". */
Blob *backup_decrypt(Blob *file, GBytes *password, GError **error);
