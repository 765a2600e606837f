/* The lines of sendmail.mc and submit.mc that connect Sendmail to a gateway. */
#pragma once

#include "config/config.h"

/* Each returns an array of char. The policy must name both re-injection listeners. */
GPtrArray *admin_sendmail_mc(const Config *config);
GPtrArray *admin_submit_mc(const Config *config);
