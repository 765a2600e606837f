/* The settings that connect Sendmail to a gateway. Sendmail needs two daemons for that. The first receives
 * mail, expands aliases, and sends all remote mail to the second. The second is the gate, and has the routes.
 */
#pragma once

#include "config/config.h"

#define ADMIN_GATE_MC "/etc/mail/gate.mc"
#define ADMIN_GATE_CF "/etc/mail/gate.cf"
#define ADMIN_GATE_SERVICE "sendmail-gate"

/* Each is a text of whole lines. They must be used without indentation, which has a meaning for Sendmail. */
typedef struct {
    char *settings;     /* for sendmail.mc, before its mailers */
    char *mailers;      /* for the end of sendmail.mc */
    char *submit;       /* for submit.mc */
    char *gate;         /* the whole of gate.mc, for Debian */
    char *gate_service; /* the systemd unit of the second daemon */
} AdminSendmail;

/* The policy must name the gate and both re-injection listeners. */
AdminSendmail *admin_sendmail_new(const Config *config);
void admin_sendmail_free(AdminSendmail *sendmail);
