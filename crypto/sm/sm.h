/* The SM algorithms in EVP after crypto_init(). Keys are OpenSSL's, and the operations on them ours. Names
 * only: no code to link. */
#pragma once

/* Signing with this key type uses SM_STANDARD_ID, and verifying tries that and then the empty ID, which is
 * OpenSSL's own default. That holds for certificates, requests and CRLs too. Setting "distid" after the init
 * call, and before the first update, selects one ID alone. */
#define SM_KEY "SM2"
#define SM_STANDARD_ID "1234567812345678" /* GM/T 0009 */

/* RFC 8998, with a nonce of 12 bytes. */
#define SM_SM4_GCM "sm4-gcm-12"
