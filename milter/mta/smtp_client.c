#include "milter/mta/smtp_client.h"

#include "base/secret.h"
#include "milter/mta/envelope.h"

#include <errno.h>
#include <netdb.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <string.h>
#include <unistd.h>

struct MilterSmtp {
    int fd;
    int64_t deadline;
    unsigned extensions;
    uint64_t size_limit;
    bool idle; /* the server is waiting for a command */
    char input[4096];
    size_t input_size;
};

static bool wait_for(const MilterSmtp *smtp, short events, GError **error)
{
    struct pollfd wanted = {.fd = smtp->fd, .events = events};
    int64_t left;

    while ((left = smtp->deadline - g_get_monotonic_time()) > 0) {
        int ready = poll(&wanted, 1, left / G_TIME_SPAN_MILLISECOND + 1);

        if (ready > 0)
            return true;
        if (ready < 0 && errno != EINTR)
            return fail_errno(error, "cannot wait for the listener");
    }
    return fail(error, ERROR_SYSTEM, "timed out (reinject_timeout)");
}

static bool send_all(MilterSmtp *smtp, const char *data, size_t size, GError **error)
{
    smtp->idle = false;
    while (size > 0) {
        if (!wait_for(smtp, POLLOUT, error))
            return false;
        ssize_t sent = send(smtp->fd, data, size, MSG_NOSIGNAL);
        if (sent < 0 && errno != EAGAIN && errno != EINTR)
            return fail_errno(error, "cannot send");
        data += MAX(sent, 0);
        size -= MAX(sent, 0);
    }
    return true;
}

static char *read_line(MilterSmtp *smtp, GError **error)
{
    const char *end;

    while (!(end = memchr(smtp->input, '\n', smtp->input_size))) {
        if (smtp->input_size == sizeof smtp->input)
            return fail_null(error, ERROR_SYSTEM, "the listener does not speak SMTP: its line is too long");
        if (!wait_for(smtp, POLLIN, error))
            return NULL;
        ssize_t got =
            recv(smtp->fd, smtp->input + smtp->input_size, sizeof smtp->input - smtp->input_size, 0);
        if (got == 0 || (got < 0 && errno != EAGAIN && errno != EINTR))
            return fail_null(error, ERROR_SYSTEM, "the listener closed the connection");
        smtp->input_size += MAX(got, 0);
    }
    char *line = g_strchomp(g_strndup(smtp->input, end - smtp->input));
    smtp->input_size -= end + 1 - smtp->input;
    memmove(smtp->input, end + 1, smtp->input_size);
    return line;
}

/* `line` starts after the reply code. If the SIZE value cannot be parsed, the limit stays unknown. */
static void parse_ehlo_line(MilterSmtp *smtp, const char *line)
{
    const char *number =
        g_ascii_strncasecmp(line, "SIZE ", strlen("SIZE ")) == 0 ? line + strlen("SIZE ") : NULL;
    guint64 size = 0;

    smtp->extensions |= milter_envelope_extension(line);
    if (number ? g_ascii_string_to_unsigned(number, 10, 0, G_MAXINT64, &size, NULL)
               : g_ascii_strcasecmp(line, "SIZE") == 0)
        smtp->size_limit = size > 0 ? size : G_MAXINT64;
}

/* RFC 5321 4.2. `class` is the first digit of the code that means success. */
static bool read_reply(MilterSmtp *smtp, const char *to_what, char class, GError **error)
{
    for (bool first = true;; first = false) {
        g_autofree char *line = read_line(smtp, error);

        if (!line)
            return false;
        if (strspn(line, "0123456789") != 3 || (line[3] && !strchr(" -", line[3])))
            return fail(error, ERROR_SYSTEM, "the listener does not speak SMTP: it said \"%.80s\"", line);
        if (!first && line[3] && g_str_equal(to_what, "EHLO"))
            parse_ehlo_line(smtp, line + 4);
        if (line[3] == '-')
            continue;
        smtp->idle = line[0] != '3';
        if (line[0] != class)
            g_set_error(error, MILTER_SMTP_REPLY, (int)g_ascii_strtoull(line, NULL, 10), "%s got %.200s",
                        to_what, line);
        return line[0] == class;
    }
}

static bool send_line(MilterSmtp *smtp, const char *line, GError **error)
{
    g_autofree char *ended = g_strconcat(line, "\r\n", NULL);

    if (strpbrk(line, "\r\n"))
        return fail(error, ERROR_MALFORMED, "an address or parameter contains a line break");
    return send_all(smtp, ended, strlen(ended), error);
}

static bool connect_to(MilterSmtp *smtp, const struct addrinfo *address, GError **error)
{
    int on = 1, failure = 0;
    socklen_t size = sizeof failure;

    if (smtp->fd >= 0)
        close(smtp->fd);
    smtp->fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (smtp->fd < 0
        || (connect(smtp->fd, address->ai_addr, address->ai_addrlen) != 0 && errno != EINPROGRESS))
        return fail_errno(error, "cannot connect");
    if (!wait_for(smtp, POLLOUT, error))
        return false;
    if (getsockopt(smtp->fd, SOL_SOCKET, SO_ERROR, &failure, &size) != 0 || failure != 0)
        return fail(error, ERROR_SYSTEM, "cannot connect: %s", g_strerror(failure ? failure : errno));
    /* Without this, the final dot would wait for the delayed acknowledgement of the content. */
    setsockopt(smtp->fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
    return true;
}

static bool connect_any(MilterSmtp *smtp, const ConfigEndpoint *server, GError **error)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    g_autofree char *port = g_strdup_printf("%u", server->port);
    struct addrinfo *addresses;
    int failure = getaddrinfo(server->host, port, &hints, &addresses);
    bool connected = false;

    if (failure != 0)
        return fail(error, ERROR_SYSTEM, "cannot find the host: %s", gai_strerror(failure));
    for (const struct addrinfo *address = addresses; address && !connected; address = address->ai_next)
        connected = connect_to(smtp, address, address->ai_next ? NULL : error);
    freeaddrinfo(addresses);
    return connected;
}

MilterSmtp *milter_smtp_open(const ConfigEndpoint *server, const char *hostname, int64_t deadline,
                             GError **error)
{
    g_autoptr(MilterSmtp) smtp = g_new0(MilterSmtp, 1);
    g_autofree char *ehlo = g_strconcat("EHLO ", hostname, NULL);

    smtp->fd = -1;
    smtp->deadline = deadline;
    bool ready = connect_any(smtp, server, error) && read_reply(smtp, "connecting", '2', error)
        && send_line(smtp, ehlo, error) && read_reply(smtp, "EHLO", '2', error);
    return ready ? g_steal_pointer(&smtp) : NULL;
}

void milter_smtp_close(MilterSmtp *smtp)
{
    if (!smtp)
        return;
    /* The reply to QUIT does not matter. We wait for it briefly, only so that the server does not see a
     * connection reset. */
    smtp->deadline = MIN(smtp->deadline, g_get_monotonic_time() + 50 * G_TIME_SPAN_MILLISECOND);
    if (smtp->idle && send_line(smtp, "QUIT", NULL))
        read_reply(smtp, "QUIT", '2', NULL);
    if (smtp->fd >= 0)
        close(smtp->fd);
    g_free(smtp);
}

unsigned milter_smtp_extensions(const MilterSmtp *smtp)
{
    return smtp->extensions;
}

uint64_t milter_smtp_size_limit(const MilterSmtp *smtp)
{
    return smtp->size_limit;
}

bool milter_smtp_command(MilterSmtp *smtp, const char *line, GError **error)
{
    g_autofree char *verb = g_strndup(line, strcspn(line, " "));

    return send_line(smtp, line, error) && read_reply(smtp, verb, '2', error);
}

bool milter_smtp_commit(MilterSmtp *smtp, GError **error)
{
    return send_line(smtp, ".", error) && read_reply(smtp, "the end of DATA", '2', error);
}

/* Dot-stuffing and line ends (RFC 5321 4.5.2 and 2.3.8). No bare CR or LF is sent, so no server can mistake
 * part of the content for the final dot. As in Postfix, a bare LF becomes CRLF, and a bare CR becomes a
 * space. */
typedef struct {
    Sink sink;
    MilterSmtp *smtp;
    bool in_line, after_cr;
    size_t used;
    char buffer[32768];
} DataSink;

static void data_flush(DataSink *self)
{
    if (!self->sink.error)
        send_all(self->smtp, self->buffer, self->used, &self->sink.error);
    self->used = 0;
}

static void data_put(DataSink *self, char c)
{
    if (self->used == sizeof self->buffer)
        data_flush(self);
    self->buffer[self->used++] = c;
    self->in_line = c != '\n';
}

static void data_write(Sink *sink, const uint8_t *data, size_t size)
{
    DataSink *self = (DataSink *)sink;

    for (size_t i = 0; i < size; i++) {
        if (data[i] == '\n')
            data_put(self, '\r');
        else if (self->after_cr)
            data_put(self, ' ');
        else if (data[i] == '.' && !self->in_line)
            data_put(self, '.');
        self->after_cr = data[i] == '\r';
        if (!self->after_cr)
            data_put(self, (char)data[i]);
    }
}

static void data_finish(Sink *sink)
{
    DataSink *self = (DataSink *)sink;

    if (self->in_line || self->after_cr)
        sink_print(sink, "\n");
    data_flush(self);
}

static void data_clear(Sink *sink)
{
    DataSink *self = (DataSink *)sink;

    secret_wipe(self->buffer, sizeof self->buffer);
}

Sink *milter_smtp_data(MilterSmtp *smtp, GError **error)
{
    static const SinkType type = {.write = data_write, .finish = data_finish, .clear = data_clear};

    if (!send_line(smtp, "DATA", error) || !read_reply(smtp, "DATA", '3', error))
        return NULL;
    DataSink *self = sink_new(&type, sizeof *self, NULL);
    self->smtp = smtp;
    return &self->sink;
}
