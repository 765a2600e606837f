/* Reads which certificates a file stands for, so that one can be blocked that the gateway does not have. */
#pragma once

#include "milter/gateway/gateway.h"

/* Of X509, and not empty. For a signed message, these are the certificates of its good signatures: anybody
 * can add others to a message. For a file of certificates, they are those that are not a CA's, or else the
 * file's only certificate. */
GPtrArray *admin_cert_file_read(const MilterGateway *gateway, const char *path, GError **error);
