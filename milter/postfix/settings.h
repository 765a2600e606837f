/* Postfix's main.cf and master.cf, as postconf reports them. All text in this folder is interned
 * (text_intern), so nobody frees it. Only a Finding owns its text. */
#pragma once

#include "base/error.h"

typedef struct {
    const char *name, *type, *command;
    const char *line; /* the whole entry */
    bool chroot;
    bool is_new; /* our commands write it, so it gets every option that main.cf might change later */
    unsigned process_limit; /* 0 for none */
    GHashTable *overrides;  /* its -o options, expanded */
} PostfixService;

typedef struct {
    const char *folder; /* as it was named; NULL for Postfix's own choice */
    GHashTable *written, *expanded;
    GPtrArray *services; /* of PostfixService */
} PostfixSettings;

bool postfix_is_installed(void);
/* Runs postconf. Without a `folder`, that of MAIL_CONFIG is read, or else Postfix's default. */
PostfixSettings *postfix_settings_read(const char *folder, GError **error);
/* The settings of a newly installed Postfix on Debian, as far as the audit needs them. */
PostfixSettings *postfix_settings_stock(void);
void postfix_settings_free(PostfixSettings *settings);
G_DEFINE_AUTOPTR_CLEANUP_FUNC(PostfixSettings, postfix_settings_free)

/* The expanded value that a service sees, or that of main.cf for a NULL service; empty if there is none. */
const char *postfix_get(const PostfixSettings *settings, const PostfixService *service, const char *name);
bool postfix_is(const PostfixSettings *settings, const PostfixService *service, const char *name,
                const char *word);
GPtrArray *postfix_get_list(const PostfixSettings *settings, const PostfixService *service, const char *name);
/* The same value as it must be written to keep it: with its $references, or with each $ doubled. */
const char *postfix_get_written(const PostfixSettings *settings, const PostfixService *service,
                                const char *name);
/* Replaces $name, ${name}, $(name) and $$. NULL if the text has another form of reference. */
const char *postfix_expand(const PostfixSettings *settings, const PostfixService *service, const char *text);
/* Doubles each $. */
const char *postfix_escape(const char *text);
/* Whether the service has an -o option of this name. */
bool postfix_overrides(const PostfixService *service, const char *name);
/* Whether this is Postfix 3.7 or later, which can hold a regexp or cidr table in main.cf itself. */
bool postfix_has_inline_tables(const PostfixSettings *settings);
/* Whether the service sees what main.cf says. */
bool postfix_inherits(const PostfixSettings *settings, const PostfixService *service, const char *name);
PostfixService *postfix_find(const PostfixSettings *settings, const char *name, const char *type);
/* The first port from `first` on that no setting or access table mentions. */
unsigned postfix_unused_port(const PostfixSettings *settings, unsigned first);

/* These two change our copy only. A line of master.cf replaces the service of the same name and type. The
 * result is NULL if the line is not valid. */
void postfix_set(PostfixSettings *settings, PostfixService *service, const char *name, const char *value);
PostfixService *postfix_add(PostfixSettings *settings, const char *line);

/* Splits at blanks and commas, but not inside { }. */
GPtrArray *postfix_split(const char *text);
/* The items with commas between them. */
const char *postfix_join(const GPtrArray *list);
const char *postfix_text(const char *format, ...) G_GNUC_PRINTF(1, 2);
