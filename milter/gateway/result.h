/* The gateway's result for a message: the copies to deliver or a refusal, and an outcome for each
 * recipient. */
#pragma once

#include "cms/profile/cades_level.h"
#include "milter/gateway/decision.h"
#include "milter/gateway/message.h"

/* From the most protected to the least. */
typedef enum {
    MILTER_COPY_ENCRYPTED,
    MILTER_COPY_ENCRYPTED_BCC, /* names a Bcc recipient's key */
    MILTER_COPY_SIGNED,
    MILTER_COPY_AS_RECEIVED,
    MILTER_COPY_DECRYPTED, /* plus one for each further layer that was decrypted */
} MilterCopyKind;

/* One version of the message, and who gets it. */
typedef struct {
    SmimeEntity *entity;   /* owned; its body is the message's own Blob if the body did not change */
    GPtrArray *recipients; /* of MilterPath, borrowed from the message */
    MilterCopyKind kind;
    const ConfigEndpoint *relay; /* the listener that gets it in place of the MTA, or NULL */
    bool as_submitted;           /* from the gate: it goes to `reinject`, and not to `reinject_inbound` */
} MilterCopy;

/* What happened for one recipient. Strings other than `reason` are borrowed, and NULL if they do not apply.
 */
typedef struct {
    const MilterPath *recipient;
    const char *rule;
    MilterAction action;
    const char *profile;
    const char *cipher;
    MilterVerdict verdict;
    CmsCadesLevel cades;
    int64_t proven_at; /* by a time-stamp; 0 if there is none */
    MilterCause cause;
    char *reason;          /* for people; it may also be a remark that has no cause */
    bool inbound;          /* for one of our own users, and not submitted by one */
    const char *downgrade; /* "revoked" or "blocked" if it is not encrypted because its certificate is */
    bool at_gate;          /* decided in the second pass */
    bool repeated;         /* an earlier pass has reported it, so it is neither logged nor counted */
    bool delivered;        /* its copy has been sent, even if the message is then refused */
} MilterOutcome;

enum {
    MILTER_REPLY_MAX = 480 /* for the text of a reply: RFC 5321 4.5.3.1.5; libmilter takes twice that */
};

/* An SMTP reply that refuses the whole message. Both texts are one line of ASCII. */
typedef struct {
    unsigned code; /* 0 if the message is accepted */
    const char *status;
    char *text;   /* for the SMTP client, which may be untrusted */
    char *detail; /* for the administrator */
} MilterRefusal;

typedef struct {
    MilterRefusal refusal;
    /* Of MilterCopy; empty if refused. Every recipient is in exactly one copy, and different spellings of one
     * address are in the same copy. The first copy is the most protected, and replaces the MTA's original. */
    GPtrArray *copies;
    GPtrArray *outcomes;      /* of MilterOutcome, one for each recipient */
    GPtrArray *encrypted_for; /* empty, or a GStrv or NULL for each recipient; see
                                 milter/partners/encrypted_mail.h */
    char *quarantine;         /* why the MTA must quarantine the one copy, or NULL */
    char *route;              /* for the MTA's original (milter/pass/route.h), or NULL */
    bool discard;             /* all copies are sent by SMTP, and the MTA drops its original */
    bool may_send_part;   /* with `discard`: if a copy is refused, the original can take it along `route` */
    bool observed;        /* the refusal and the outcomes are what would have happened; nothing was changed */
    bool near_size_limit; /* the outcomes already say that the MTA may still refuse the message */
    bool arrived_encrypted;      /* inbound mail: all of its content did */
    MilterVerdict outer_verdict; /* of the signatures outside that encryption */

    /* The sender and the recipient that replace the message's own, or NULL. With `discard`, the copies are
     * sent with this envelope. Otherwise the MTA's original gets only its recipient. */
    MilterMessage *new_envelope;
    bool is_for_all; /* at the gate: the recipients must not come back one by one after a refusal */
} MilterResult;

/* With an outcome of "pass" for each recipient, and no copies yet. The message must outlive it. */
MilterResult *milter_result_new(const MilterMessage *message);
/* Takes over `entity`. */
MilterCopy *milter_result_add_copy(MilterResult *result, SmimeEntity *entity);
/* Replaces the copies by one for all recipients, with a copy of `entity`. */
MilterCopy *milter_result_make_whole(MilterResult *result, const MilterMessage *message,
                                     const SmimeEntity *entity);
/* Returns a new text, which is equal for recipients who may share a copy. */
typedef char *MilterCopyKey(const MilterPath *recipient, void *data);
/* Divides each copy whose recipients have different keys. The copies keep their order. */
void milter_result_divide(MilterResult *result, MilterCopyKey *key_of, void *data);
/* After only some copies were delivered: the MTA's original, unchanged, becomes the copy for all other
 * recipients. */
void milter_result_keep_undelivered(MilterResult *result, const MilterMessage *message, const char *reason);
/* Drops the copies. Every outcome that is not delivered becomes "reject" or "defer", with this cause and
 * reason. The SMTP client sees the reason, so it must not name this site's files, hosts or accounts. */
void milter_result_refuse(MilterResult *result, MilterCause cause, unsigned code, const char *status,
                          const char *format, ...) G_GNUC_PRINTF(5, 6);
/* The same for a reason that only the log may show: the reply has `text` alone. */
void milter_result_refuse_privately(MilterResult *result, MilterCause cause, unsigned code,
                                    const char *status, const char *text, const char *reason);
/* 451 for a temporary failure. The reply has the error's public text, and the log has its message. */
void milter_result_defer(MilterResult *result, const GError *error);
void milter_result_free(MilterResult *result);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterResult, milter_result_free)

/* Appends to its reason. */
void milter_outcome_add_reason(MilterOutcome *outcome, const char *more);
/* `to=<bob@b.example> rule=bank action=encrypt ...`, safe for a log. An outcome that was only `observed` has
 * `action=pass would=encrypt`, so that a search for an action finds only mail that really got it. */
char *milter_outcome_text(const MilterOutcome *outcome, bool observed);
