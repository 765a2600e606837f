/* Fuzzes the SMTP replies of the re-injection listener. The input is everything that the listener sends. What
 * follows a form feed is sent on a second connection. No network is used, because the linker redirects
 * connect() to this file. */
#include "milter/mta/reinject.h"
#include "tests/fuzz/fuzz.h"

#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define LIST(...) ((char *const *)(const char *const[]){__VA_ARGS__, NULL})

enum {
    INPUT_MAX = 32768 /* fits into a socket's buffer */
};

typedef struct {
    const uint8_t *says;
    size_t size;
    int fd;
} Listener;

static Listener listeners[2];
static unsigned connected;

int wrap_connect(int fd, const struct sockaddr *address, socklen_t size) __asm__("__wrap_connect");

int wrap_connect(int fd, G_GNUC_UNUSED const struct sockaddr *address, G_GNUC_UNUSED socklen_t size)
{
    int pair[2];

    g_assert_cmpuint(connected, <, G_N_ELEMENTS(listeners));
    Listener *listener = &listeners[connected++];

    g_assert_cmpint(socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, pair), ==, 0);
    g_assert_cmpint(dup2(pair[0], fd), ==, fd);
    close(pair[0]);
    listener->fd = pair[1];
    g_assert_cmpint(write(listener->fd, listener->says, listener->size), ==, listener->size);
    return shutdown(listener->fd, SHUT_WR);
}

void fuzz_setup(void)
{
}

/* Whether the greeting and the replies to EHLO, MAIL, RCPT, DATA and the final dot all start with the digit
 * for success. */
static bool accepts(const Listener *listener)
{
    const char *wanted = "222232";

    for (size_t start = 0, at = 0; *wanted && at < listener->size; at++) {
        if (listener->says[at] != '\n')
            continue;
        bool last = at - start < 4 || listener->says[start + 3] != '-';
        if (last && listener->says[start] != (uint8_t)*wanted++)
            return false;
        start = at + 1;
    }
    return !*wanted;
}

static bool heard_final_dot(const Listener *listener)
{
    char heard[4096] = "";

    g_assert_cmpint(read(listener->fd, heard, sizeof heard - 1), <, sizeof heard - 1);
    return strstr(heard, "\r\n.\r\n");
}

static bool is_wanted(G_GNUC_UNUSED void *data)
{
    return true;
}

static MilterResult *result_with_copies(MilterMessage *message, unsigned count)
{
    static const char text[] = ".\r\ncaf\xc3\xa9\r\n";
    g_autoptr(Blob) body = blob_new_copy(text, strlen(text));

    for (unsigned i = 0; i < count; i++)
        milter_message_add_recipient(message, "<bob@b.example>", LIST("NOTIFY=NEVER"));
    MilterResult *result = milter_result_new(message);
    for (unsigned i = 0; i < count; i++) {
        MilterCopy *copy = milter_result_add_copy(result, smime_entity_new());

        smime_entity_set_body(copy->entity, body);
        g_ptr_array_add(copy->recipients, message->recipients->pdata[i]);
    }
    return result;
}

void fuzz_one(const uint8_t *data, size_t size)
{
    static const Config config = {
        .hostname = (char *)"mx", .reinject = {(char *)"127.0.0.1", 1}, .reinject_timeout = 600};

    size = MIN(size, INPUT_MAX);
    const uint8_t *cut = memchr(data, '\f', size);
    size_t first = cut ? (size_t)(cut - data) : size;
    g_autoptr(MilterMessage) message =
        milter_message_new("<alice@a.example>", LIST("RET=HDRS", "SMTPUTF8", "REQUIRETLS"));
    g_autoptr(MilterResult) result = result_with_copies(message, cut ? 3 : 2);

    connected = 0;
    listeners[0] = (Listener){data, first};
    listeners[1] = (Listener){cut ? cut + 1 : NULL, cut ? size - first - 1 : 0};
    milter_reinject(&config, message, result, is_wanted, NULL);

    const MilterRefusal *refusal = &result->refusal;
    if (refusal->code) {
        g_assert_true(refusal->code == 451 || refusal->code == 552 || refusal->code == 554);
        g_assert_true(g_str_is_ascii(refusal->text));
        g_assert_null(strstr(refusal->text, "127.0.0.1"));
        fuzz_assert_one_line(refusal->text);
        fuzz_assert_one_line(refusal->detail);
    } else {
        g_assert_cmpuint(connected, ==, cut ? 2 : 1);
        fuzz_has_passed = true;
    }
    for (unsigned i = 0; i < connected; i++) {
        /* Mail would be lost if we counted a copy as delivered that the listener has not accepted. */
        g_assert_true(refusal->code || (accepts(&listeners[i]) && heard_final_dot(&listeners[i])));
        close(listeners[i].fd);
    }
}
