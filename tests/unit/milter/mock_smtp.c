#include "tests/unit/milter/mock_smtp.h"

#include <arpa/inet.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    MockSmtp *mock;
    int fd;
    GString *message;
    bool in_data;
} Client;

static void say(const Client *client, const char *first, const char *last)
{
    g_autofree char *text = g_strconcat(first, last, "\r\n", NULL);

    send(client->fd, text, strlen(text), MSG_NOSIGNAL);
}

static void handle(Client *client, const char *line)
{
    MockSmtp *mock = client->mock;

    if (mock->trigger && g_str_has_prefix(line, mock->trigger) && mock->spare-- == 0) {
        client->in_data = false;
        if (mock->reply)
            say(client, "", mock->reply);
    } else if (client->in_data && strcmp(line, ".\r\n") == 0) {
        client->in_data = false;
        g_ptr_array_add(mock->delivered, g_strdup(client->message->str));
        g_string_truncate(client->message, 0);
        say(client, "", "250 queued");
    } else if (client->in_data) {
        g_string_append(client->message, line);
    } else if (g_str_has_prefix(line, "MAIL") && client->message->len > 0) {
        say(client, "", "503 nested MAIL");
    } else if (g_str_has_prefix(line, "MAIL") || g_str_has_prefix(line, "RCPT")) {
        g_string_append(client->message, line);
        say(client, "", "250 ok");
    } else if (g_str_has_prefix(line, "DATA")) {
        client->in_data = true;
        mock->data_before_first_dot += mock->delivered->len == 0;
        say(client, "", "354 go on");
    } else if (g_str_has_prefix(line, "EHLO")) {
        g_autofree char *lines = g_strconcat("250-mock\r\n", mock->offers, NULL);

        say(client, lines, "250 SIZE 0");
    } else {
        g_string_truncate(client->message, 0);
        say(client, "", "250 ok");
    }
}

static void *serve(void *data)
{
    g_autofree Client *client = data;
    g_autoptr(GString) message = g_string_new(NULL);
    FILE *in = fdopen(client->fd, "r");
    char line[2048];

    client->message = message;
    say(client, "220-mock\r\n", "220 ready");
    while (fgets(line, sizeof line, in)) {
        g_mutex_lock(&client->mock->lock);
        handle(client, line);
        g_mutex_unlock(&client->mock->lock);
    }
    fclose(in);
    return NULL;
}

static void *accept_all(void *data)
{
    MockSmtp *mock = data;
    g_autoptr(GPtrArray) threads = g_ptr_array_new();

    for (int fd; (fd = accept(mock->fd, NULL, NULL)) >= 0; mock->connections++) {
        Client *client = g_new(Client, 1);

        *client = (Client){.mock = mock, .fd = fd};
        g_ptr_array_add(threads, g_thread_new("client", serve, client));
    }
    for (unsigned i = 0; i < threads->len; i++)
        g_thread_join(threads->pdata[i]);
    return NULL;
}

void mock_smtp_start(MockSmtp *mock)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    socklen_t size = sizeof address;

    mock->fd = socket(AF_INET, SOCK_STREAM, 0);
    g_assert_no_errno(bind(mock->fd, (struct sockaddr *)&address, size));
    g_assert_no_errno(listen(mock->fd, SOMAXCONN));
    g_assert_no_errno(getsockname(mock->fd, (struct sockaddr *)&address, &size));
    mock->port = ntohs(address.sin_port);
    mock->delivered = g_ptr_array_new_with_free_func(g_free);
    mock->acceptor = g_thread_new("acceptor", accept_all, mock);
}

void mock_smtp_stop(MockSmtp *mock)
{
    if (!mock->acceptor)
        return;
    shutdown(mock->fd, SHUT_RDWR);
    g_thread_join(g_steal_pointer(&mock->acceptor));
}

void mock_smtp_clear(MockSmtp *mock)
{
    mock_smtp_stop(mock);
    close(mock->fd);
    g_ptr_array_unref(mock->delivered);
}
