#include "crypto/dstu/family.h"

#include "crypto/dstu/key.h"
#include "crypto/dstu/symmetric.h"

bool dstu_register(void)
{
    return dstu_register_symmetric() && dstu_register_keys();
}
