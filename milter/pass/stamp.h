/* The stamp is a header field in which one pass tells the next what it knows about a message: above all, who
 * has submitted it. It is encrypted and authenticated with AES-GCM, so nobody else can read, change or make
 * one. */
#pragma once

#include "config/config.h"
#include "milter/gateway/decision.h"
#include "milter/pass/message_digests.h"

#define MILTER_STAMP_FIELD "X-Sealgate-Stamp"
#define MILTER_DKIM_FIELD "DKIM-Signature"

typedef enum {
    MILTER_STAMP_SUBMITTED = 1 << 0,
    MILTER_STAMP_POSTPONED = 1 << 1,   /* the entry pass has left its work to the gate */
    MILTER_STAMP_UNCHECKED = 1 << 2,   /* it has skipped the entry pass */
    MILTER_STAMP_CHANGED = 1 << 3,     /* an earlier visit to the gate found that the message was changed */
    MILTER_STAMP_ENCRYPTED = 1 << 4,   /* by the gateway */
    MILTER_STAMP_OBSERVED = 1 << 5,    /* the entry pass had mode = observe, and has checked nothing */
    MILTER_STAMP_MUST_SIGN = 1 << 6,   /* a rule requires the gateway's signature that the message has */
    MILTER_STAMP_REPROCESS = 1 << 7,   /* a request to reprocess_address, which the gate is to answer */
    MILTER_STAMP_STAYS_LOCAL = 1 << 8, /* an answer, which must not be forwarded to another site */
} MilterStampFlag;

/* It owns its members. A text that does not apply is NULL. */
typedef struct {
    int64_t time;    /* of the entry pass */
    unsigned flags;  /* of MilterStampFlag */
    unsigned rounds; /* how often the gate has re-injected the message */
    char *login, *submitter;
    char *content_filter;     /* which a postponed message has not met yet */
    char *matches;            /* see config_matcher_record(); never NULL */
    unsigned dkim_signatures; /* how many the message had */
    char *signature;          /* describes the gateway's own signature on a readable message */
    MilterVerdict verdict;    /* the one in the message's header */
    GArray *done;             /* see milter_stamp_set_done() */
    GVariant *origins;        /* see origins.h */
    MilterDigests digests;
} MilterStamp;

MilterStamp *milter_stamp_new(int64_t time);
void milter_stamp_free(MilterStamp *stamp);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(MilterStamp, milter_stamp_free)

/* Takes a reference to `origins`, which may be floating. */
void milter_stamp_set_origins(MilterStamp *stamp, GVariant *origins);
/* Takes over `matches`. */
void milter_stamp_set_matches(MilterStamp *stamp, char *matches);
/* Records that the message is already as the rule of this recipient asks. Only a limited number of recipients
 * are recorded. The gate applies the rule again for the others, with the same result. */
void milter_stamp_set_done(MilterStamp *stamp, const char *address);
bool milter_stamp_is_done(const MilterStamp *stamp, const char *address);
/* Whether more recipients may be done than are recorded. */
bool milter_stamp_is_full(const MilterStamp *stamp);
bool milter_stamp_has_expired(const MilterStamp *stamp, const Config *config, int64_t now);

/* Binds the stamp to the message, and adds it to its header. ERROR_LIMIT if the field would be too long. */
MUST_USE bool milter_stamp_add(MilterStamp *stamp, const Config *config, SmimeEntity *message,
                               GError **error);
/* *stamp is NULL unless the message has a stamp that was made with our key. The caller must still compare its
 * digests. Fails only if the key cannot be read. */
MUST_USE bool milter_stamp_read(const SmimeEntity *message, const Config *config, MilterStamp **stamp,
                                GError **error);
