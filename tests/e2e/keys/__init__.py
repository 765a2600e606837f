"""Where keys and certificates come from: key files, keystores and LDAP."""
