/* The value types for sockets, hosts, networks and URLs. They accept the notations of both Postfix and
 * Sendmail. */
#include "base/address.h"
#include "config/value.h"

#include <arpa/inet.h>
#include <string.h>
#include <sys/un.h>

/* An IPv4 address is stored as ::ffff:a.b.c.d. A dual-stack listener may also report it in that form. */
typedef struct {
    uint8_t address[16];
    unsigned prefix;
} Network;

static const char *after_prefix(const char *text, const char *prefix)
{
    return g_ascii_strncasecmp(text, prefix, strlen(prefix)) == 0 ? text + strlen(prefix) : NULL;
}

static char *unbracket(const char *text, size_t size)
{
    bool bracketed = size >= 2 && text[0] == '[' && text[size - 1] == ']';

    return bracketed ? g_strndup(text + 1, size - 2) : g_strndup(text, size);
}

static bool read_network(const char *text, Network *network)
{
    const char *slash = strchr(text, '/');
    g_autofree char *host = unbracket(text, strcspn(text, "/"));
    const char *tagged = after_prefix(host, "IPv6:");
    guint64 bits = 32;

    *network = (Network){.address = {[10] = 0xff, [11] = 0xff}};
    if (inet_pton(AF_INET, host, network->address + 12) != 1) {
        bits = 128;
        if (inet_pton(AF_INET6, tagged ? tagged : host, network->address) != 1)
            return false;
    }
    guint64 prefix = bits;
    if (slash && !g_ascii_string_to_unsigned(slash + 1, 10, 0, bits, &prefix, NULL))
        return false;
    network->prefix = 128 - bits + prefix;
    return true;
}

static bool network_contains(const Network *network, Network host)
{
    for (unsigned bit = network->prefix; bit < 128; bit++)
        host.address[bit / 8] &= ~(0x80 >> bit % 8);
    return memcmp(host.address, network->address, sizeof host.address) == 0;
}

bool config_networks_contain(char *const *networks, const char *client)
{
    Network host, network;

    if (!client || !read_network(client, &host))
        return false;
    for (char *const *text = networks; text && *text; text++) {
        if (read_network(*text, &network) && network_contains(&network, host))
            return true;
    }
    return false;
}

bool config_trusts_client(const Config *config, const char *client)
{
    return config_networks_contain(config->trusted_networks, client);
}

static bool parse_network(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                          GError **error)
{
    Network network;

    if (!read_network(text, &network))
        return fail(error, ERROR_USAGE, "\"%s\" is not an IP address or a network, such as 192.0.2.0/24",
                    text);
    if (!network_contains(&network, network))
        return fail(
            error, ERROR_USAGE,
            "\"%s\" has bits set after its prefix; write the network's first address, or drop the prefix",
            text);
    *(char **)member = g_strdup(text);
    return true;
}

/* A final dot is kept, because it tells the resolver not to append its search domains. */
static char *ascii_host(const char *host)
{
    g_autofree char *name = address_normalize_domain(host);

    return g_strconcat(name, g_str_has_suffix(host, ".") ? "." : "", NULL);
}

/* Reads HOST:PORT as in Postfix, or PORT@HOST as in Sendmail. The caller frees the host, even after a
 * failure. */
static bool read_endpoint(const char *text, ConfigEndpoint *endpoint)
{
    const char *at = strchr(text, '@'), *colon = strrchr(text, ':');
    guint64 number;
    struct in6_addr ignored;

    if (!at && !colon)
        return false;
    g_autofree char *port = at ? g_strndup(text, at - text) : g_strdup(colon + 1);
    g_autofree char *host = at ? unbracket(at + 1, strlen(at + 1)) : unbracket(text, colon - text);
    endpoint->host = ascii_host(host);
    if (!g_ascii_string_to_unsigned(port, 10, 1, 65535, &number, NULL))
        return false;
    endpoint->port = number;
    if (strchr(host, ':'))
        return (at || text[0] == '[') && inet_pton(AF_INET6, host, &ignored) == 1;
    return *host && !endpoint->host[strspn(endpoint->host, "abcdefghijklmnopqrstuvwxyz0123456789-_.")];
}

static bool parse_endpoint(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                           GError **error)
{
    size_t prefix = g_ascii_strncasecmp(text, "inet:", strlen("inet:")) == 0 ? strlen("inet:") : 0;

    return read_endpoint(text + prefix, member)
        || fail(error, ERROR_USAGE, "\"%s\" is not HOST:PORT, such as 127.0.0.1:10026 or [::1]:10026", text);
}

/* Accepts only a loopback address or "localhost". Any other name could resolve to an address that other hosts
 * can reach. */
static bool parse_loopback(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                           GError **error)
{
    static const Network ipv4 = {{[10] = 0xff, 0xff, 127}, 104}, ipv6 = {{[15] = 1}, 128};
    ConfigEndpoint *endpoint = member;
    Network host;

    if (!read_endpoint(text, endpoint))
        return fail(error, ERROR_USAGE,
                    "\"%s\" is not HOST:PORT, such as 127.0.0.1:9725 or [::1]:9725; to turn the listener "
                    "off, remove the key",
                    text);
    if (g_str_equal(endpoint->host, "localhost")) {
        g_free(endpoint->host);
        endpoint->host = g_strdup("127.0.0.1");
    }
    return (read_network(endpoint->host, &host)
            && (network_contains(&ipv4, host) || network_contains(&ipv6, host)))
        || fail(error, ERROR_USAGE,
                "\"%s\" is not a loopback address, and anyone who connects could read your users' mail "
                "addresses; write 127.0.0.1:%u, and use an agent or a proxy on this host to forward the "
                "metrics",
                text, endpoint->port);
}

static bool read_unix_socket(const char *text, const ConfigContext *context, char **member, GError **error)
{
    g_autofree char *path = NULL;
    struct sockaddr_un address;

    if (!config_type_path.parse(text, context, &path, error))
        return false;
    if (strlen(path) >= sizeof address.sun_path)
        return fail(error, ERROR_USAGE, "%s is too long for a socket; the limit is %zu bytes", path,
                    sizeof address.sun_path - 1);
    *member = g_strconcat("unix:", path, NULL);
    return true;
}

static bool parse_socket(const char *text, const ConfigContext *context, void *member, GError **error)
{
    const char *path = text[0] == '/' ? text : after_prefix(text, "unix:");
    const char *inet6 = after_prefix(text, "inet6:");
    const char *inet = inet6 ? inet6 : after_prefix(text, "inet:");
    ConfigEndpoint endpoint = {0};

    if (!path)
        path = after_prefix(text, "local:");
    if (path && *path && *path != ' ')
        return read_unix_socket(path, context, member, error);

    bool valid = inet && read_endpoint(inet, &endpoint);
    g_autofree char *host = endpoint.host;
    if (!valid)
        return fail(error, ERROR_USAGE, "\"%s\" is not unix:PATH, inet:HOST:PORT or inet:PORT@HOST", text);
    *(char **)member =
        g_strdup_printf("%s:%u@%s", inet6 || strchr(host, ':') ? "inet6" : "inet", endpoint.port, host);
    return true;
}

G_STATIC_ASSERT(offsetof(ConfigEndpoint, host) == 0);

/* Converts an internationalised host name in the URL to ASCII (A-labels). The code that uses the URL checks
 * the rest. */
static char *with_ascii_host(const char *url)
{
    g_auto(GStrv) parts = g_regex_split_simple("^([^/]*//(?:[^/@]*@)?)([^:/?#]*)", url, 0, 0);

    if (g_strv_length(parts) < 3 || g_str_is_ascii(parts[2]))
        return g_strdup(url);
    g_autofree char *host = ascii_host(parts[2]);
    return g_strconcat(parts[1], host, parts[3], NULL);
}

static bool parse_any_url(const char *text, G_GNUC_UNUSED const ConfigContext *context, void *member,
                          GError **error)
{
    *(char **)member = with_ascii_host(text);
    return g_str_is_ascii(*(char **)member)
        || fail(error, ERROR_USAGE,
                "\"%s\" is not ASCII; the host must be a valid international domain name (IDN), and other "
                "non-ASCII characters must be written as %%HH",
                text);
}

static bool parse_url(const char *text, const ConfigContext *context, void *member, GError **error)
{
    g_autofree char *url = NULL;

    if (!parse_any_url(text, context, &url, error))
        return false;
    g_autoptr(GUri) uri = g_uri_parse(url, G_URI_FLAGS_ENCODED, NULL);
    const char *scheme = uri ? g_uri_get_scheme(uri) : "", *host = uri ? g_uri_get_host(uri) : NULL;

    if (!host || !*host || strchr(text, ' ')
        || !(g_str_equal(scheme, "http") || g_str_equal(scheme, "https")))
        return fail(error, ERROR_USAGE, "\"%s\" is not a URL that starts with http:// or https://", text);
    *(char **)member = g_strconcat(scheme, url + strlen(scheme), NULL);
    return true;
}

const ConfigType config_type_url = {parse_url, .owns_text = true};
const ConfigType config_type_any_url = {parse_any_url, .owns_text = true};
const ConfigType config_type_socket = {parse_socket, .owns_text = true};
const ConfigType config_type_endpoint = {parse_endpoint, .owns_text = true};
const ConfigType config_type_networks = {parse_network, .is_list = true};
const ConfigType config_type_loopback = {parse_loopback, .owns_text = true};
