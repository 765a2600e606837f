/* A finding is one thing that "sealgate check" reports: what is wrong with a policy, its keys or the MTA's
 * settings, and how to fix it. */
#pragma once

#include <glib.h>

typedef enum {
    FINDING_WARNING,
    FINDING_ERROR, /* mail would leak or be lost */
} FindingSeverity;

/* It owns all its text, which may quote untrusted input: escape it when you show it. */
typedef struct {
    FindingSeverity severity;
    char *problem;
    char *remedy;        /* in words; NULL if there is none, or the next two say it all */
    char *manual_step;   /* a line to put into a file, or a command to consider first; may be NULL */
    GPtrArray *commands; /* of char: shell commands that fix it, and are safe to run twice */
} Finding;

/* An empty array that owns the Findings in it. */
GPtrArray *finding_array_new(void);
/* Appends a finding without commands, and returns it. `format` gives the problem. `remedy` may be NULL. */
Finding *finding_add(GPtrArray *findings, FindingSeverity severity, const char *remedy, const char *format,
                     ...) G_GNUC_PRINTF(4, 5);
#define finding_warn(findings, remedy, ...) finding_add(findings, FINDING_WARNING, remedy, __VA_ARGS__)
/* "PROBLEM; REMEDY", or the problem alone. */
char *finding_text(const Finding *finding);
