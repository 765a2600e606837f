#include "pki/trust/public_address.h"

#include <arpa/inet.h>
#include <glib.h>

enum {
    HTTP_PORT = 80,
    HTTPS_PORT = 443,
};

typedef struct {
    uint8_t start[4];
    unsigned bits; /* 1 to 32 */
} Prefix;

static const Prefix special_ipv4[] = {
    {{0}, 8},                 /* this network, and the unspecified address */
    {{10}, 8},                /* private */
    {{100, 64}, 10},          /* carrier-grade NAT */
    {{127}, 8},               /* loopback */
    {{168, 63, 129, 16}, 32}, /* in Azure, the host of the virtual machine */
    {{169, 254}, 16},         /* link-local, with the metadata services of clouds */
    {{172, 16}, 12},          /* private */
    {{192, 0, 0}, 24},        /* protocol assignments */
    {{192, 0, 2}, 24},        /* documentation */
    {{192, 88, 99}, 24},      /* 6to4 relays */
    {{192, 168}, 16},         /* private */
    {{198, 18}, 15},          /* benchmarks */
    {{198, 51, 100}, 24},     /* documentation */
    {{203, 0, 113}, 24},      /* documentation */
    {{224}, 3},               /* multicast, reserved and broadcast */
};

/* All public IPv6 addresses are in this range. Outside it are loopback, unique local, link-local and
 * multicast addresses, and those that stand for an IPv4 address: mapped, compatible and NAT64. */
static const Prefix global_ipv6 = {{0x20}, 3};

static const Prefix special_ipv6[] = {
    {{0x20, 0x01}, 23},             /* protocol assignments, with Teredo */
    {{0x20, 0x01, 0x0d, 0xb8}, 32}, /* documentation */
    {{0x20, 0x02}, 16},             /* 6to4 */
    {{0x3f, 0xff}, 20},             /* documentation */
};

static uint32_t read_32(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | (uint32_t)bytes[1] << 16 | (uint32_t)bytes[2] << 8 | bytes[3];
}

static bool is_in(const uint8_t *address, const Prefix *prefixes, size_t count)
{
    for (size_t i = 0; i < count; i++)
        if ((read_32(address) ^ read_32(prefixes[i].start)) >> (32 - prefixes[i].bits) == 0)
            return true;
    return false;
}

/* RFC 5214 6.1: such an address ends in the IPv4 address to which a tunnel leads. */
static bool is_isatap(const uint8_t *address)
{
    return (read_32(address + 8) & 0xfcffffff) == 0x00005efe;
}

bool pki_address_is_public(const char *text)
{
    uint8_t address[sizeof(struct in6_addr)];

    if (inet_pton(AF_INET, text, address) == 1)
        return !is_in(address, special_ipv4, G_N_ELEMENTS(special_ipv4));
    return inet_pton(AF_INET6, text, address) == 1 && is_in(address, &global_ipv6, 1)
        && !is_in(address, special_ipv6, G_N_ELEMENTS(special_ipv6)) && !is_isatap(address);
}

bool pki_address_is_public_web(const char *text, unsigned port)
{
    return (port == HTTP_PORT || port == HTTPS_PORT) && pki_address_is_public(text);
}
