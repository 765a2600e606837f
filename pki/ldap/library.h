/* What we use of libldap and liblber. ber_pvt_opt_on is the address behind LDAP_OPT_ON. */
#pragma once

#include "base/library.h"

#include <ldap.h>

/* clang-format off */
#define PKI_LDAP_FUNCTIONS(F)                                                                                \
    F(ldap_, connect) F(ldap_, dnfree) F(ldap_, err2string) F(ldap_, first_entry)                            \
    F(ldap_, get_attribute_ber) F(ldap_, get_dn_ber) F(ldap_, initialize) F(ldap_, msgfree)                  \
    F(ldap_, next_entry) F(ldap_, sasl_bind_s) F(ldap_, search_ext_s) F(ldap_, set_option)                   \
    F(ldap_, start_tls_s) F(ldap_, str2dn) F(ldap_, tls_inplace) F(ldap_, unbind_ext)                        \
    F(ldap_, url_parse) F(ldap_, free_urldesc)                                                               \
    F(, ber_free) F(, ber_memfree) F(, ber_sockbuf_add_io) F(, ber_sockbuf_ctrl) F(, ber_pvt_opt_on)
/* clang-format on */

typedef struct {
    PKI_LDAP_FUNCTIONS(LIBRARY_MEMBER)
} PkiLdap;

/* Valid once pki_ldap_load() has succeeded. */
extern PkiLdap pki_ldap;
MUST_USE bool pki_ldap_load(GError **error);
