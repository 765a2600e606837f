/* OID prefixes that several container formats use. */
#pragma once

#define PKI_OID_PKCS5 "1.2.840.113549.1.5."
#define PKI_OID_PKCS7 "1.2.840.113549.1.7."
#define PKI_OID_PKCS12 "1.2.840.113549.1.12."
#define PKI_OID_GM "1.2.156.10197."
#define PKI_OID_GM_CMS PKI_OID_GM "6.1.4.2." /* GB/T 35275 */
#define PKI_OID_IIT "1.3.6.1.4.1.19398.1.1."
