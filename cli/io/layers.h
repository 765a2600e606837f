/* From one layer of the input to the next. Compression protects nothing, so "verify" and "decrypt" take it
 * off on both sides of the one layer that they open. */
#pragma once

#include "cli/io/input.h"

/* How a layer is held, in the words of "inspect". */
const char *cli_layer_wrapping(const SmimeLayer *layer);
/* The layer that `content`, the object's own in the clear, consists of; *inner stays NULL if it is none. */
MUST_USE bool cli_layer_inside(const CmsObject *object, Blob *content, SmimeLayer **inner,
                               const char **wrapping, GError **error);
/* Fails if a layer so deep, counted from 0, is past max_layers. */
MUST_USE bool cli_layer_check_depth(unsigned depth, GError **error);

/* Moves input->layer to the first that is not CompressedData. If there is no such layer, it is the innermost,
 * and its content is decompressed. */
MUST_USE bool cli_layer_skip_compression(CliInput *input, GError **error);
/* What to print for `content`, that of input->layer in the clear: decompressed, and without what
 * cli/io/whole_file.h puts around a file. */
Blob *cli_layer_printed(const CliInput *input, Blob *content, GError **error);
