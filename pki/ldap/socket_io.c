#include "pki/ldap/socket_io.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>

/* Waits until the socket is ready, and returns it. After an error or at the deadline, returns -1 and sets
 * errno. */
static int await_ready(Sockbuf_IO_Desc *layer, short events)
{
    const PkiDirectorySocketIo *io = layer->sbiod_pvt;
    struct pollfd socket = {-1, events};

    pki_ldap.ber_sockbuf_ctrl(layer->sbiod_sb, LBER_SB_OPT_GET_FD, &socket.fd);
    for (int64_t left; (left = io->deadline - g_get_monotonic_time()) > 0;) {
        int ready = poll(&socket, 1, (int)(left / 1000) + 1);

        if (ready > 0)
            return socket.fd;
        if (ready < 0 && errno != EINTR)
            return -1;
    }
    errno = ETIMEDOUT;
    return -1;
}

static ber_slen_t io_read(Sockbuf_IO_Desc *layer, void *data, ber_len_t size)
{
    PkiDirectorySocketIo *io = layer->sbiod_pvt;

    if (io->bytes_left == 0) {
        errno = EMSGSIZE;
        return -1;
    }
    int fd = await_ready(layer, POLLIN);
    ssize_t count = fd < 0 ? -1 : recv(fd, data, MIN(size, io->bytes_left), MSG_DONTWAIT);

    if (count > 0)
        io->bytes_left -= count;
    return count;
}

static ber_slen_t io_write(Sockbuf_IO_Desc *layer, void *data, ber_len_t size)
{
    int fd = await_ready(layer, POLLOUT);

    return fd < 0 ? -1 : send(fd, data, size, MSG_DONTWAIT | MSG_NOSIGNAL);
}

static int io_setup(Sockbuf_IO_Desc *layer, void *io)
{
    layer->sbiod_pvt = io;
    return 0;
}

static int io_control(Sockbuf_IO_Desc *layer, int option, void *argument)
{
    return layer->sbiod_next ? LBER_SBIOD_CTRL_NEXT(layer, option, argument) : 0;
}

static int on_connect(G_GNUC_UNUSED LDAP *ldap, Sockbuf *socket, G_GNUC_UNUSED LDAPURLDesc *url,
                      G_GNUC_UNUSED struct sockaddr *address, ldap_conncb *hooks)
{
    static Sockbuf_IO functions = {
        .sbi_setup = io_setup, .sbi_ctrl = io_control, .sbi_read = io_read, .sbi_write = io_write};
    ber_len_t largest = ((PkiDirectorySocketIo *)hooks->lc_arg)->bytes_left;

    /* Limit the size of a message, because liblber allocates as much memory as a length field claims before
     * it reads the data. */
    pki_ldap.ber_sockbuf_ctrl(socket, LBER_SB_OPT_SET_MAX_INCOMING, &largest);
    return pki_ldap.ber_sockbuf_add_io(socket, &functions, LBER_SBIOD_LEVEL_PROVIDER + 1, hooks->lc_arg);
}

/* libldap calls this hook without checking it for NULL, so it has to exist. */
static void on_close(G_GNUC_UNUSED LDAP *ldap, G_GNUC_UNUSED Sockbuf *socket,
                     G_GNUC_UNUSED ldap_conncb *hooks)
{
}

bool pki_directory_socket_io_attach(PkiDirectorySocketIo *io, LDAP *ldap)
{
    io->hooks = (ldap_conncb){on_connect, on_close, io};
    return pki_ldap.set_option(ldap, LDAP_OPT_CONNECT_CB, &io->hooks) == LDAP_OPT_SUCCESS;
}
