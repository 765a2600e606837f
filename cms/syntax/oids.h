/* The object identifiers of CMS itself. Those of algorithms are in the profiles. */
#pragma once

#define CMS_OID_CONTENT_TYPE "1.2.840.113549.1.9.3"
#define CMS_OID_MESSAGE_DIGEST "1.2.840.113549.1.9.4"
#define CMS_OID_SIGNING_TIME "1.2.840.113549.1.9.5"
#define CMS_OID_COUNTERSIGNATURE "1.2.840.113549.1.9.6"
#define CMS_OID_CAPABILITIES "1.2.840.113549.1.9.15"
#define CMS_OID_KEY_PREFERENCE "1.2.840.113549.1.9.16.2.11"
