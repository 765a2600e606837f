/* The operations behind an EcField, for each width and each way to reduce. kernels_x86.S reads this too. */
#pragma once

/* Offsets in EcField. */
#define EC_FIELD_MODULUS 0
#define EC_FIELD_CONSTANT 64

#ifndef __ASSEMBLER__

#include "crypto/ec/field.h"

_Static_assert(offsetof(EcField, modulus) == EC_FIELD_MODULUS
                   && offsetof(EcField, constant) == EC_FIELD_CONSTANT,
               "kernels_x86.S relies on the layout");

/* The fastest kernels for the processor's level. The field's width and reduction must be set already. */
EcKernels ec_kernels_choose(const EcField *field);

EcKernels ec_kernels_portable(const EcField *field);

#endif
