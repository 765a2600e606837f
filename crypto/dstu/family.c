#include "crypto/dstu/family.h"

#include "crypto/dstu/symmetric.h"

bool dstu_register(void)
{
    return dstu_register_symmetric();
}
