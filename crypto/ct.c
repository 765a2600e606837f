#include "crypto/ct.h"

void ct_declassify(void *data, size_t size)
{
    (void)data;
    (void)size;
}
