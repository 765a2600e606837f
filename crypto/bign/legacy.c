/* The algorithms that came before belt and bign (STB 34.101.50, annexes B, V and G), and the identifiers that
 * Avest's software gives them. We implement none of them. Their names are registered with OpenSSL so that an
 * error message can name the algorithm. */
#include "crypto/bign/family.h"

#define STB_1176 "1.2.112.0.2.0.1176."
#define GOST_28147 "1.2.112.0.2.1.28147."
#define AVEST "1.3.6.1.4.1.12656.1."

static const struct {
    const char *oid, *name;
} algorithms[] = {
    {STB_1176 "1.11", "STB 1176.1 hash"},
    {STB_1176 "1.12", "STB 1176.1 hash0"},
    {STB_1176 "1.13", "STB 1176.1 hashA"},
    {STB_1176 "1.14", "STB 1176.1 hash4E"},
    {STB_1176 "2.11", "STB 1176.2 signature"},
    {STB_1176 "2.12", "STB 1176.2 signature with prehashing"},
    {STB_1176 "2.2.1", "STB 1176.2 key"},
    {STB_1176 "2.2.2", "STB 1176.2 key for prehashing"},
    {STB_1176 "2.2.3", "STB 1176.2 and BDH key"},
    {STB_1176 "2.2.4", "STB 1176.2 and BDH key for prehashing"},
    {STB_1176 "2.31", "BDH without authentication"},
    {STB_1176 "2.32", "BDH with authentication"},
    {STB_1176 "2.33", "one-sided BDH"},
    {STB_1176 "2.34", "BDH key transport"},
    {GOST_28147 "11", "Belarusian GOST 28147 ECB"},
    {GOST_28147 "12", "Belarusian GOST 28147 CFB"},
    {GOST_28147 "13", "Belarusian GOST 28147 CTR"},
    {GOST_28147 "14", "Belarusian GOST 28147 MAC"},
    {AVEST "10", "Avest STB 1176.1 hash"},
    {AVEST "31", "Avest STB 1176.2"},
    {AVEST "32", "Avest BDH"},
    {AVEST "33", "Avest STB 1176.2 and BDH"},
    {AVEST "34", "Avest GOST 28147"},
    {AVEST "35", "Avest STB 1176.2 PRO"},
    {AVEST "36", "Avest STB 1176.2 PRO with STB 1176.1"},
    {AVEST "37", "Avest STB 1176.2 PRO and BDH"},
    {AVEST "38", "Avest STB 1176.2 RD"},
    {AVEST "39", "Avest STB 1176.2 RD with STB 1176.1"},
    {AVEST "40", "Avest STB 1176.2 with STB 1176.1"},
    {AVEST "41", "Avest BDH NMC"},
    {AVEST "42", "Avest belt-hash"},
    {AVEST "43", "Avest STB 1176.2 PRO with belt-hash"},
};

bool bign_name_legacy_algorithms(void)
{
    for (size_t i = 0; i < sizeof algorithms / sizeof *algorithms; i++)
        if (!provider_names_add_object(algorithms[i].name, algorithms[i].oid))
            return false;
    return true;
}
