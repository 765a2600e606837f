/* What the files of the audit share. */
#pragma once

#include "milter/postfix/audit.h"

#include "base/text.h"

#define POSTFIX_LABEL "milter_macro_daemon_name"

/* The gate's services in master.cf. */
#define POSTFIX_GATE_TRANSPORT "gate"
#define POSTFIX_DIRECT_TRANSPORT "gate-direct" /* the same without smtp_generic_maps */
#define POSTFIX_GATE_CLEANUP "gate-cleanup"
#define POSTFIX_GATE_RESOLVER "gate-rewrite"
/* The table that turns sealgate's route field into a FILTER action. */
#define POSTFIX_ROUTE "$sealgate_route"

typedef enum {
    POSTFIX_INBOUND,
    POSTFIX_SUBMISSION,
    POSTFIX_PICKUP,
    POSTFIX_RETURN, /* takes mail back from a content filter */
    POSTFIX_REINJECT,
    POSTFIX_GATE,
    POSTFIX_RELAY, /* named by without_certificate = relay */
} PostfixRole;

/* A way by which mail enters Postfix: an SMTP or QMQP server, or the pickup service for sendmail(1). */
typedef struct {
    const char *title;
    PostfixRole role;
    PostfixService *bound;   /* has the address: the same as `service`, or a postscreen before it */
    PostfixService *service; /* takes the mail */
    PostfixService *caller;  /* calls the milters: the same, or its cleanup service */
    const char *milters;     /* the name of the parameter that lists them */
    const char *hosts;       /* where it listens, in the form of inet_interfaces */
    unsigned port;
    bool is_local; /* only this machine reaches it */
} PostfixListener;

typedef struct {
    PostfixSettings *settings;
    const Config *config;
    const char *socket;  /* the policy's, or the one that we have asked for in its place */
    ConfigEndpoint gate; /* the same; host is NULL if there is no gate */
    bool is_running;     /* false for "sealgate init" */
    bool builds_gate;    /* Postfix has no gate yet, and our commands add it */
    GPtrArray *listeners;
    GArray *actions;                              /* of PostfixAction */
    PostfixListener *reinject, *reinject_inbound; /* NULL if unknown; they may be the same */
    GPtrArray *findings;
    unsigned merging; /* above 0, further findings only add their commands to the last one */
} PostfixAudit;

#define POSTFIX_EACH(listener, audit)                                                                        \
    for (PostfixListener * listener, **listener##_at = (PostfixListener **)(audit)->listeners->pdata;        \
         (listener = *listener##_at); listener##_at++)

/* fixes.c. Adds a finding, to which the postfix_fix*() calls after it belong. Returns false if it adds none,
 * because it is a duplicate or because `merging` is set. `remedy` may be NULL. */
bool postfix_report(PostfixAudit *audit, FindingSeverity severity, const char *remedy, const char *format,
                    ...) G_GNUC_PRINTF(4, 5);
#define postfix_problem(audit, ...) postfix_report(audit, FINDING_ERROR, NULL, __VA_ARGS__)
#define postfix_warning(audit, ...) postfix_report(audit, FINDING_WARNING, NULL, __VA_ARGS__)
/* For one service, or in main.cf for NULL. */
void postfix_fix(PostfixAudit *audit, PostfixService *service, const char *name, const char *value);
/* The same for a change that the administrator must decide on. "sealgate init" prints only the finding. */
void postfix_offer(PostfixAudit *audit, PostfixService *service, const char *name, const char *value);
/* In the place from which the service gets the value: its own options, or main.cf. */
void postfix_fix_source(PostfixAudit *audit, PostfixService *service, const char *name, const char *value);
void postfix_fix_field(PostfixAudit *audit, const PostfixService *service, const char *field,
                       const char *value);
PostfixService *postfix_fix_add(PostfixAudit *audit, const char *name, const char *type, bool chroot,
                                const char *limit, const char *command);
/* Our copy of the settings keeps the service. */
void postfix_fix_remove(PostfixAudit *audit, const PostfixService *service);
void postfix_fix_command(PostfixAudit *audit, const char *command);
void postfix_fix_manually(PostfixAudit *audit, const char *format, ...) G_GNUC_PRINTF(2, 3);
/* The command that postfix_fix() would give. */
const char *postfix_command(const PostfixAudit *audit, const PostfixService *service, const char *name,
                            const char *value);

/* commands.c. Appends a copy, and removes an earlier command that sets the same parameter. */
void postfix_commands_add(GPtrArray *commands, const char *command);
/* Joins commands that belong together, so that a new service takes one line. */
void postfix_commands_join(GPtrArray *commands);

/* options.c. An option that a service needs, whatever main.cf says. */
typedef struct {
    const char *name, *value;
    const char *harm;     /* what another value does, to follow "so"; NULL if it needs no finding */
    TextPattern harmless; /* other values that are good too; may be empty */
    bool is_warning;
} PostfixOption;

void postfix_require(PostfixAudit *audit, PostfixService *service, PostfixOption *option);
/* The array ends with an empty item. */
void postfix_require_all(PostfixAudit *audit, PostfixService *service, PostfixOption *options);
/* For a listener that takes mail which Postfix has accepted before: nothing may refuse or divert it. */
void postfix_require_inner_listener(PostfixAudit *audit, PostfixService *service, bool is_loopback);

/* listener.c */
void postfix_listeners_find(PostfixAudit *audit);
/* Adds an SMTP server to master.cf. */
PostfixListener *postfix_listener_add(PostfixAudit *audit, const char *address, const char *limit,
                                      PostfixRole role);
bool postfix_listens_at(const PostfixListener *listener, const ConfigEndpoint *endpoint);
/* The first listener with this role at the endpoint, or NULL. */
PostfixListener *postfix_listener_at(const PostfixAudit *audit, const ConfigEndpoint *endpoint,
                                     PostfixRole role);
/* HOST:PORT, as master.cf and the policy have it. */
const char *postfix_address(const ConfigEndpoint *endpoint);
/* Whether receive_override_options has this word. */
bool postfix_turns_off(const PostfixAudit *audit, const PostfixListener *listener, const char *option);
/* NULL if master.cf does not have it. */
PostfixService *postfix_cleanup_of(const PostfixAudit *audit, const PostfixListener *listener);
bool postfix_is_labelled(const PostfixAudit *audit, const PostfixListener *listener);
/* Whether mail enters here that has not yet passed through sealgate. */
bool postfix_is_entrance(const PostfixListener *listener);
bool postfix_is_mail_port(unsigned port);
bool postfix_is_loopback(const char *host);
/* Whether a server on `bound` gets connections to `host`. No name is looked up. */
bool postfix_host_covers(const char *bound, const char *host);
/* HOST:PORT or PORT, where the port may be a name. The host is empty if there is none. */
unsigned postfix_split_address(const char *address, const char **host);

/* actions.c. An action in a table that applies to a listener's mail. */
typedef struct {
    const char *verb;     /* FILTER, REDIRECT, BCC, HOLD or PASS; empty if the table cannot be read */
    const char *argument; /* FILTER's destination, or why the table cannot be read */
    const char *key;      /* of the first entry that has it */
    const char *table;
    const PostfixListener *listener;
} PostfixAction;

GArray *postfix_actions_find(const PostfixAudit *audit);
/* The file to edit, or the table itself if it has none. */
const char *postfix_table_place(const char *table);

/* restrictions.c */
typedef enum {
    POSTFIX_NO,
    POSTFIX_PERHAPS, /* a table or a server decides */
    POSTFIX_YES,
} PostfixAnswer;

extern const char *const postfix_restriction_lists[];
PostfixAnswer postfix_networks_hold(const char *networks, const char *client);
/* Whether one list of restrictions lets a client without a login send mail to anywhere. */
PostfixAnswer postfix_lets_relay(const PostfixAudit *audit, const PostfixService *service, const char *list,
                                 const char *client);
/* Whether anybody on the network can hand it mail for our own domains. */
bool postfix_admits_outsiders(const PostfixAudit *audit, const PostfixListener *listener);

/* milter_list.c. An item is a socket, or {SOCKET,NAME=VALUE...}, without blanks: postconf -P takes none. */
GPtrArray *postfix_milters_parse(const char *text);
/* Those that the listener calls, whatever receive_override_options says. */
GPtrArray *postfix_milters(const PostfixAudit *audit, const PostfixListener *listener);
bool postfix_skips_milters(const PostfixAudit *audit, const PostfixListener *listener);
const char *postfix_milter_socket(const char *item);
/* The item's own default_action or protocol, or NULL. */
const char *postfix_milter_option(const char *item, const char *name);
const char *postfix_milter_with(const char *item, const char *name, const char *value);
/* The index of the first item through which the service reaches sealgate, or -1. */
int postfix_find_us(const PostfixAudit *audit, const PostfixService *caller, const GPtrArray *milters);
/* The same for an item that was meant for sealgate, but does not reach it. */
int postfix_find_misdirected(const PostfixAudit *audit, const PostfixService *caller,
                             const GPtrArray *milters);
bool postfix_calls_us(const PostfixAudit *audit, const PostfixListener *listener);
/* Our socket as Postfix should name it. */
const char *postfix_our_name(const PostfixAudit *audit);

typedef enum {
    POSTFIX_DKIM = 1,     /* signs and verifies */
    POSTFIX_MAY_SIGN = 2, /* verifies, and signs if told to */
    POSTFIX_VERIFIER = 4, /* of incoming mail only */
    POSTFIX_SCANNER = 8,  /* looks for viruses or spam in the content */
    POSTFIX_SCREEN = 16,  /* looks at the envelope only */
    POSTFIX_UNKNOWN = 32,
} PostfixMilterKind;

/* Postfix's settings name other milters only by their sockets, so this is a guess. */
PostfixMilterKind postfix_milter_kind(const char *item);
/* Removes sealgate from the milter list of this listener alone. */
void postfix_fix_remove_us(PostfixAudit *audit, const PostfixListener *listener);

/* The checks, in their order. Each has a file of that name. */
void postfix_check_socket(PostfixAudit *audit);
void postfix_check_gate(PostfixAudit *audit);
void postfix_check_reinject(PostfixAudit *audit);
void postfix_check_originating(PostfixAudit *audit);
void postfix_check_milter_calls(PostfixAudit *audit);
void postfix_check_milter_maps(PostfixAudit *audit);
void postfix_check_content_filters(PostfixAudit *audit);
void postfix_check_milter_order(PostfixAudit *audit);
void postfix_check_routes(PostfixAudit *audit);
void postfix_check_generic_maps(PostfixAudit *audit);
void postfix_check_copy_filters(PostfixAudit *audit);
void postfix_check_fallback(PostfixAudit *audit);
void postfix_check_size_limit(PostfixAudit *audit);
void postfix_check_gate_routing(PostfixAudit *audit);
void postfix_check_exposure(PostfixAudit *audit);

/* check_gate.c: the next hop that leads to the gate, as [HOST]:PORT. */
const char *postfix_gate_nexthop(const PostfixAudit *audit);
/* Asks for the key in the policy, and sets audit->gate. */
void postfix_fix_gate_key(PostfixAudit *audit);
void postfix_check_gate_services(PostfixAudit *audit);
/* NULL if master.cf has none. */
PostfixService *postfix_queue_manager(const PostfixAudit *audit);
/* A service of the gate. If it is missing, a finding adds it, with the chroot setting of its usual twin. */
PostfixService *postfix_gate_service(PostfixAudit *audit, const char *name, const char *command,
                                     const char *twin);
/* check_reinject.c: asks for a key in the policy, and adds a listener for it. */
PostfixListener *postfix_fix_reinject(PostfixAudit *audit, const char *key);
/* The options that depend on whether there is a gate. */
void postfix_check_reinject_options(PostfixAudit *audit, const PostfixListener *listener);
/* check_milter_calls.c */
bool postfix_action_defers(const char *action);
/* Both change this listener alone. The first removes no_milters; the second makes it call sealgate
 * correctly. */
void postfix_fix_override(PostfixAudit *audit, const PostfixListener *listener);
void postfix_fix_call(PostfixAudit *audit, const PostfixListener *listener);
/* check_content_filters.c: the service that TRANSPORT:NEXTHOP names, or NULL. */
PostfixService *postfix_transport_of(const PostfixAudit *audit, const char *route);
bool postfix_has_proxy(const PostfixAudit *audit, const PostfixListener *listener);
/* The content filter that may hand mail back through sendmail(1), or NULL. */
const PostfixService *postfix_piped_filter(const PostfixAudit *audit);
/* check_routes.c: where the destination of a content_filter or a FILTER action takes mail. */
typedef enum {
    POSTFIX_FILTER_NONE,    /* to the gate, a local mailbox, or nowhere */
    POSTFIX_FILTER_RETURNS, /* to a filter that hands it back to this Postfix */
    POSTFIX_FILTER_LEAVES,  /* to a filter that does not */
    POSTFIX_FILTER_ROUTES,  /* to another mail server */
} PostfixFilterKind;

PostfixFilterKind postfix_filter_kind(const PostfixAudit *audit, const char *filter);
bool postfix_is_gate_transport(const PostfixService *transport);
/* check_generic_maps.c: keeps the maps of main.cf, also later ones, off the transports behind the gate. */
void postfix_fix_generic_maps(PostfixAudit *audit);
/* check_milter_order.c */
void postfix_check_milter_order_of(PostfixAudit *audit, const PostfixListener *listener);
