/* We use no HTTP library. GIO has sockets but no HTTP. libmicrohttpd is made for the open network: with its
 * TLS library, it would add a lot of code to the process that holds the keys, only to read one line from a
 * local client. */
#include "milter/monitor/http_server.h"

#include "base/socket.h"

#include <errno.h>
#include <netdb.h>
#include <poll.h>
#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#define CLIENT_TIMEOUT (10 * G_TIME_SPAN_SECOND)
#define FIRST_PAUSE (5 * G_TIME_SPAN_MILLISECOND)
#define LAST_PAUSE G_TIME_SPAN_SECOND

enum {
    CLIENTS_MAX = 32,
    REQUEST_MAX = 8192,
    ASK_AGAIN_MS = 2,
    TICK_MS = 1000,
};

typedef enum {
    READING,
    WAITING, /* for the handler */
    WRITING,
    CLOSING, /* closing with unread input sends a reset, which can destroy the answer */
} Stage;

typedef struct {
    int fd;
    Stage stage;
    int64_t connected_at, asked_at;
    GString *text; /* the request, then its path, then the answer */
    bool is_head;
    size_t sent;
} Client;

static struct {
    int fd;
    MilterHandler *handler;
    GPtrArray *clients; /* the oldest first */
    atomic_bool takeover_allowed;
} server = {.fd = -1};

static const char *reason_phrase(unsigned status)
{
    switch (status) {
    case 200:
        return "OK";
    case 404:
        return "Not Found";
    case 405:
        return "Method Not Allowed";
    case 431:
        return "Request Header Fields Too Large";
    case 503:
        return "Service Unavailable";
    default:
        return "Bad Request";
    }
}

static void answer(Client *client, unsigned status, const char *body)
{
    g_string_printf(client->text,
                    "HTTP/1.1 %u %s\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n"
                    "Content-Length: %zu\r\nX-Content-Type-Options: nosniff\r\nAllow: GET, HEAD\r\n"
                    "Connection: close\r\n\r\n%s",
                    status, reason_phrase(status), strlen(body), client->is_head ? "" : body);
    client->stage = WRITING;
}

static void parse(Client *client)
{
    g_autofree char *line = g_strndup(client->text->str, strcspn(client->text->str, "\r\n"));
    g_auto(GStrv) words = g_strsplit(line, " ", 4);

    if (g_strv_length(words) != 3 || !g_str_has_prefix(words[2], "HTTP/1.")) {
        answer(client, 400, "this is not an HTTP/1 request\n");
        return;
    }
    client->is_head = g_str_equal(words[0], "HEAD");
    if (!client->is_head && !g_str_equal(words[0], "GET")) {
        answer(client, 405, "only GET and HEAD are served\n");
        return;
    }
    g_string_truncate(g_string_assign(client->text, words[1]), strcspn(words[1], "?"));
    client->asked_at = g_get_monotonic_time();
    client->stage = WAITING;
}

static bool has_whole_header(const GString *request)
{
    return memmem(request->str, request->len, "\n\r\n", 3) || memmem(request->str, request->len, "\n\n", 2);
}

/* receive(), transmit() and serve_client() return false when the client must be dropped. */
static bool receive(Client *client)
{
    char piece[REQUEST_MAX];
    ssize_t size = recv(client->fd, piece, sizeof piece, MSG_DONTWAIT);

    /* A new milter process asks for the port by connecting without sending a request (see take_port()). A TCP
     * health check looks the same, but that should fail now anyway. */
    if (size == 0 && client->text->len == 0 && server.takeover_allowed && server.fd >= 0) {
        close(server.fd);
        server.fd = -1;
    }
    if (size <= 0 || client->stage == CLOSING)
        return size > 0 || (size < 0 && errno == EAGAIN);
    g_string_append_len(client->text, piece, MIN((size_t)size, REQUEST_MAX - client->text->len));
    if (has_whole_header(client->text))
        parse(client);
    else if (client->text->len == REQUEST_MAX)
        answer(client, 431, "the request is too large\n");
    return true;
}

static bool transmit(Client *client)
{
    const GString *text = client->text;
    ssize_t size =
        send(client->fd, text->str + client->sent, text->len - client->sent, MSG_DONTWAIT | MSG_NOSIGNAL);

    if (size < 0)
        return errno == EAGAIN;
    client->sent += size;
    if (client->sent < text->len)
        return true;
    client->stage = CLOSING;
    return shutdown(client->fd, SHUT_WR) == 0;
}

static bool serve_client(Client *client, bool ready)
{
    if (ready && (client->stage == READING || client->stage == CLOSING) && !receive(client))
        return false;
    if (client->stage == WAITING) {
        g_autoptr(GString) body = g_string_new(NULL);
        unsigned status = server.handler(client->text->str, client->asked_at, body);

        if (status)
            answer(client, status, body->str);
    }
    return (client->stage != WRITING || transmit(client))
        && g_get_monotonic_time() < client->connected_at + CLIENT_TIMEOUT;
}

static void client_free(void *data)
{
    Client *client = data;

    close(client->fd);
    g_string_free(client->text, TRUE);
    g_free(client);
}

/* Drops the oldest client, so that idle clients cannot block Prometheus. A client that waits for the handler
 * is dropped only if all clients do. */
static void drop_one_client(void)
{
    unsigned chosen = 0;

    while (chosen < CLIENTS_MAX && ((Client *)server.clients->pdata[chosen])->stage == WAITING)
        chosen++;
    g_ptr_array_remove_index(server.clients, chosen % CLIENTS_MAX);
}

static void accept_client(void)
{
    Client client = {socket_accept(server.fd, NULL, NULL), READING, g_get_monotonic_time()};

    if (client.fd < 0)
        return;
    if (server.clients->len == CLIENTS_MAX)
        drop_one_client();
    client.text = g_string_new(NULL);
    g_ptr_array_add(server.clients, g_memdup2(&client, sizeof client));
}

static void *serve(G_GNUC_UNUSED void *data)
{
    while (server.fd >= 0 || server.clients->len > 0) {
        struct pollfd watched[CLIENTS_MAX + 1];
        unsigned count = server.clients->len;
        int timeout = count > 0 ? TICK_MS : -1;

        for (unsigned i = 0; i < count; i++) {
            const Client *client = server.clients->pdata[i];

            watched[i] = (struct pollfd){client->stage == WAITING ? -1 : client->fd,
                                         client->stage == WRITING ? POLLOUT : POLLIN};
            timeout = client->stage == WAITING ? ASK_AGAIN_MS : timeout;
        }
        watched[count] = (struct pollfd){server.fd, POLLIN};
        if (poll(watched, count + 1, timeout) < 0)
            g_usleep(FIRST_PAUSE);
        for (unsigned i = count; i-- > 0;)
            if (!serve_client(server.clients->pdata[i], watched[i].revents))
                g_ptr_array_remove_index(server.clients, i);
        if (watched[count].revents && server.fd >= 0)
            accept_client();
    }
    return NULL;
}

static bool take_port(const struct addrinfo *address)
{
    for (int64_t pause = FIRST_PAUSE; bind(server.fd, address->ai_addr, address->ai_addrlen) != 0;
         pause *= 2) {
        if (errno != EADDRINUSE || pause > LAST_PAUSE)
            return false;
        socket_probe(address->ai_addr, address->ai_addrlen);
        g_usleep(pause);
    }
    return listen(server.fd, SOMAXCONN) == 0;
}

bool milter_http_open(const ConfigEndpoint *endpoint, GError **error)
{
    const struct addrinfo wanted = {.ai_flags = AI_NUMERICHOST | AI_NUMERICSERV, .ai_socktype = SOCK_STREAM};
    g_autofree char *port = g_strdup_printf("%u", endpoint->port);
    struct addrinfo *address;
    int failure = getaddrinfo(endpoint->host, port, &wanted, &address);

    if (failure)
        return fail(error, ERROR_SYSTEM, "cannot serve metrics on %s: %s", endpoint->host,
                    gai_strerror(failure));
    server.fd = socket(address->ai_family, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);

    bool open = server.fd >= 0 && setsockopt(server.fd, SOL_SOCKET, SO_REUSEADDR, &(int){1}, sizeof(int)) == 0
        && take_port(address);
    if (!open)
        error_set(error, ERROR_SYSTEM, "cannot serve metrics on port %s of %s: %s; change \"metrics\"", port,
                  endpoint->host, g_strerror(errno));
    freeaddrinfo(address);
    return open;
}

bool milter_http_start(MilterHandler *handler, GError **error)
{
    server.handler = handler;
    server.clients = g_ptr_array_new_with_free_func(client_free);

    g_autoptr(GThread) thread = g_thread_try_new("metrics", serve, NULL, error);
    return thread;
}

void milter_http_allow_takeover(void)
{
    server.takeover_allowed = true;
}
