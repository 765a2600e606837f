/* Tells the IP addresses of the public Internet from those that lead into a private network or to this
 * machine. A URL from a stranger may lead only to the first kind. */
#pragma once

#include <stdbool.h>

/* `text` is an IPv4 or IPv6 address in its usual form. Any other text is not public. */
bool pki_address_is_public(const char *text);
/* Also requires the port of HTTP or HTTPS, so that a request reaches no other kind of service. */
bool pki_address_is_public_web(const char *text, unsigned port);
