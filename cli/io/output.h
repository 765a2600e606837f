/* The forms in which CMS objects and messages are written. */
#pragma once

#include "cms/syntax/object.h"
#include "smime/mime/entity.h"

typedef enum {
    CLI_SMIME,
    CLI_DER,
    CLI_PEM,
} CliFormat;

/* `message`, which may be NULL, with `protected` in place of its content. */
MUST_USE bool cli_write_message(const char *path, const SmimeEntity *message, const SmimeEntity *protected,
                                GError **error);
/* As DER or PEM. */
MUST_USE bool cli_write_object(const char *path, const Blob *der, CliFormat format, GError **error);

typedef struct {
    const char *path;
    CliFormat format;
    const SmimeEntity *message; /* may be NULL */
    bool detached;
} CliSignedOutput;

/* `content` is NULL for an object that carries only certificates. */
MUST_USE bool cli_write_signed(const CliSignedOutput *output, const CmsObject *object, Blob *content,
                               GError **error);
