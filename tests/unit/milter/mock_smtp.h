/* An SMTP server on a loopback port of its own, with a thread for each connection. */
#pragma once

#include <glib.h>

typedef struct {
    /* Set before the start. */
    const char *offers;  /* EHLO lines, each as "250-WORD\r\n" */
    const char *trigger; /* a line with this prefix gets `reply`, or no reply if that is NULL */
    const char *reply;
    unsigned spare; /* this many such lines are answered normally first */

    /* Read after the stop. */
    GPtrArray *delivered; /* each message's MAIL and RCPT lines and content, as they were on the wire */
    unsigned connections;
    unsigned data_before_first_dot;

    unsigned port;
    int fd;
    GMutex lock;
    GThread *acceptor;
} MockSmtp;

void mock_smtp_start(MockSmtp *mock);
/* Waits until the clients have disconnected. */
void mock_smtp_stop(MockSmtp *mock);
void mock_smtp_clear(MockSmtp *mock);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MockSmtp, mock_smtp_clear)
