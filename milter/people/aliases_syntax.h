/* Parses the two sides of one entry in a virtual(5) or aliases(5) table, as Postfix does. Postfix makes some
 * address of any text. We follow it only where the result is certain, and call everything else doubtful.
 * Private to milter/people/. */
#pragma once

#include <glib.h>
#include <stdbool.h>

/* What stands on the right side. */
typedef struct {
    GPtrArray *addresses; /* normalised; an address may be there twice */
    GPtrArray *includes;  /* the paths after :include: */
    bool has_command_or_file;
    bool has_backslash; /* one is written as \name */
    const char *doubt;  /* NULL, or a constant text that says what is wrong */
} MilterAliasTargets;

MilterAliasTargets milter_alias_targets_new(void);
void milter_alias_targets_clear(MilterAliasTargets *targets);
G_DEFINE_AUTO_CLEANUP_CLEAR_FUNC(MilterAliasTargets, milter_alias_targets_clear)

/* Adds the targets in `text`. `is_local` says that the text is from aliases(5), or from an :include: file. */
void milter_alias_targets_parse(MilterAliasTargets *targets, const char *text, bool is_local);

/* A logical line, split into its two sides. */
typedef struct {
    char *key;         /* the left side, without quoting and in its own letter case */
    const char *value; /* the right side; points into the line */
    const char *fault; /* NULL, or a constant text that says why Postfix never uses the line */
} MilterAliasLine;

/* Whether the line has the form of aliases(5): a name, and then a colon. */
bool milter_alias_line_has_colon(const char *line);
/* Even a line with a fault gets the key and the value that its writer has probably meant. Free the key. */
MilterAliasLine milter_alias_line_split(const char *line, bool is_local);
/* The normalised form of a key. */
char *milter_alias_normalize(const char *key);
