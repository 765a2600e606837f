/* Goes from one layer of the input to the next. "verify" and "decrypt" open only one layer. Compression
 * protects nothing, so they also remove any compression outside and inside that layer. */
#pragma once

#include "cli/io/input.h"

/* The MIME type that carries the layer, as "inspect" prints it. */
const char *cli_layer_wrapping(const SmimeLayer *layer);
/* Finds the next layer in `content`, which is the object's content as plaintext. *inner stays NULL if there
 * is none. */
MUST_USE bool cli_layer_inside(const CmsObject *object, Blob *content, SmimeLayer **inner,
                               const char **wrapping, GError **error);
/* Fails if a layer at this depth, counted from 0, exceeds max_layers. */
MUST_USE bool cli_layer_check_depth(unsigned depth, GError **error);

/* Moves input->layer to the first that is not CompressedData. If all layers are CompressedData, it moves to
 * the innermost, and decompresses its content. */
MUST_USE bool cli_layer_skip_compression(CliInput *input, GError **error);
/* What to print for `content`, which is the plaintext of input->layer: decompressed, and without what
 * cli/io/whole_file.h puts around a file. */
Blob *cli_layer_printed(const CliInput *input, Blob *content, GError **error);
