/* KDF_TREE_GOSTR3411_2012_256 (RFC 7836) as CMS uses it, in constant time: the label is "kdf tree", and a key
 * and a seed give two keys. */
#pragma once

#include "crypto/gost/block.h"

#define GOST_SEED_SIZE 8

void gost_kdf_tree(uint8_t *two_keys, const uint8_t *key, const uint8_t *seed);
