#include "base/http_client.h"

#include "base/library.h"

#include <curl/curl.h>
#include <netdb.h>

/* clang-format off */
#define FUNCTIONS(F)                                                                                         \
    F(curl_, global_init) F(curl_, easy_init) F(curl_, easy_setopt) F(curl_, easy_perform)                   \
    F(curl_, easy_getinfo) F(curl_, easy_cleanup) F(curl_, easy_strerror) F(curl_, slist_append)             \
    F(curl_, slist_free_all)
/* clang-format on */
#define ROW(prefix, name) {#prefix #name, &libcurl.name},

static struct {
    FUNCTIONS(LIBRARY_MEMBER)
} libcurl;

enum {
    CONNECT_SECONDS = 5,
    MAX_REDIRECTS = 3,
    MAX_URL_SIZE = 2048,
    MAX_HEADER_SIZE = 64 << 10,
    HTTP_OK = 200,
    HTTP_NOT_FOUND = 404,
    HTTP_GONE = 410,
};

typedef struct {
    const HttpRequest *http;
    GByteArray *body;
    size_t header_size; /* of all responses */
    /* What the guard has said about the addresses of the current host: */
    bool has_allowed;
    char refused[INET6_ADDRSTRLEN + sizeof " port 65535"];
} Transfer;

bool http_is_url(const char *text)
{
    return g_str_is_ascii(text) && strlen(text) <= MAX_URL_SIZE
        && (g_ascii_strncasecmp(text, "http://", 7) == 0 || g_ascii_strncasecmp(text, "https://", 8) == 0);
}

static size_t receive(char *data, G_GNUC_UNUSED size_t one, size_t size, void *pointer)
{
    Transfer *transfer = pointer;

    if (size > transfer->http->max_size - transfer->body->len)
        return 0;
    g_byte_array_append(transfer->body, (const uint8_t *)data, size);
    return size;
}

static int is_cancelled(void *pointer, G_GNUC_UNUSED curl_off_t to_get, G_GNUC_UNUSED curl_off_t got,
                        G_GNUC_UNUSED curl_off_t to_send, G_GNUC_UNUSED curl_off_t sent)
{
    const Transfer *transfer = pointer;

    return transfer->http->cancelled && *transfer->http->cancelled;
}

static bool set_up(CURL *curl, Transfer *transfer)
{
    return !(libcurl.easy_setopt(curl, CURLOPT_URL, transfer->http->url)
             || libcurl.easy_setopt(curl, CURLOPT_PROTOCOLS_STR, "http,https")
             || libcurl.easy_setopt(curl, CURLOPT_REDIR_PROTOCOLS_STR, "http,https")
             || libcurl.easy_setopt(curl, CURLOPT_FOLLOWLOCATION, 1L)
             || libcurl.easy_setopt(curl, CURLOPT_MAXREDIRS, (long)MAX_REDIRECTS)
             || libcurl.easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, (long)CONNECT_SECONDS)
             || libcurl.easy_setopt(curl, CURLOPT_TIMEOUT, transfer->http->seconds)
             || libcurl.easy_setopt(curl, CURLOPT_NOSIGNAL, 1L)
             || libcurl.easy_setopt(curl, CURLOPT_USERAGENT, "sealgate")
             || libcurl.easy_setopt(curl, CURLOPT_WRITEFUNCTION, receive)
             || libcurl.easy_setopt(curl, CURLOPT_WRITEDATA, transfer)
             || libcurl.easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, is_cancelled)
             || libcurl.easy_setopt(curl, CURLOPT_XFERINFODATA, transfer)
             || libcurl.easy_setopt(curl, CURLOPT_NOPROGRESS, 0L));
}

static size_t count_header(G_GNUC_UNUSED char *data, G_GNUC_UNUSED size_t one, size_t size, void *pointer)
{
    Transfer *transfer = pointer;

    /* A server has answered, so the next connection is for a redirect. */
    transfer->has_allowed = false;
    transfer->refused[0] = '\0';
    transfer->header_size += size;
    return transfer->header_size <= MAX_HEADER_SIZE ? size : 0;
}

static curl_socket_t open_guarded(void *pointer, G_GNUC_UNUSED curlsocktype purpose, struct curl_sockaddr *to)
{
    Transfer *transfer = pointer;
    char address[INET6_ADDRSTRLEN], port[sizeof "65535"];

    if (getnameinfo(&to->addr, to->addrlen, address, sizeof address, port, sizeof port,
                    NI_NUMERICHOST | NI_NUMERICSERV)
        != 0)
        return CURL_SOCKET_BAD;
    if (!transfer->http->guard(address, g_ascii_strtoull(port, NULL, 10), transfer->http->guard_data)) {
        g_snprintf(transfer->refused, sizeof transfer->refused, "%s port %s", address, port);
        return CURL_SOCKET_BAD;
    }
    transfer->has_allowed = true;
    return socket(to->family, to->socktype | SOCK_CLOEXEC, to->protocol);
}

static bool set_up_guard(CURL *curl, Transfer *transfer)
{
    return !(libcurl.easy_setopt(curl, CURLOPT_PROXY, "")
             || libcurl.easy_setopt(curl, CURLOPT_DISALLOW_USERNAME_IN_URL, 1L)
             || libcurl.easy_setopt(curl, CURLOPT_OPENSOCKETFUNCTION, open_guarded)
             || libcurl.easy_setopt(curl, CURLOPT_OPENSOCKETDATA, transfer)
             || libcurl.easy_setopt(curl, CURLOPT_HEADERFUNCTION, count_header)
             || libcurl.easy_setopt(curl, CURLOPT_HEADERDATA, transfer));
}

/* Whether the failure is about the URL or its content, and not about the state of a server or network. */
static bool is_final(CURLcode code, long status)
{
    return code == CURLE_WRITE_ERROR || code == CURLE_UNSUPPORTED_PROTOCOL || code == CURLE_URL_MALFORMAT
        || code == CURLE_LOGIN_DENIED || code == CURLE_TOO_MANY_REDIRECTS || status == HTTP_NOT_FOUND
        || status == HTTP_GONE;
}

static bool set_up_post(CURL *curl, GBytes *request, struct curl_slist *header)
{
    return header
        && !(libcurl.easy_setopt(curl, CURLOPT_HTTPHEADER, header)
             || libcurl.easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)g_bytes_get_size(request))
             || libcurl.easy_setopt(curl, CURLOPT_POSTFIELDS, g_bytes_get_data(request, NULL))
             || libcurl.easy_setopt(curl, CURLOPT_POSTREDIR,
                                    (long)(CURL_REDIR_POST_301 | CURL_REDIR_POST_302)));
}

static void *start_library(G_GNUC_UNUSED void *data)
{
    return GINT_TO_POINTER(libcurl.global_init(CURL_GLOBAL_DEFAULT) == CURLE_OK);
}

bool http_load(GError **error)
{
    static const LibraryFunction functions[] = {FUNCTIONS(ROW){0}};
    static Library library = {{"libcurl.so.4"}, functions};

    return library_load(&library, error);
}

GByteArray *http_fetch(const HttpRequest *http, GError **error)
{
    if (!http_load(error))
        return NULL;

    static GOnce once = G_ONCE_INIT;
    CURL *curl = g_once(&once, start_library, NULL) ? libcurl.easy_init() : NULL;
    g_autofree char *type = g_strconcat("Content-Type: ", http->request_type, NULL);
    struct curl_slist *header = libcurl.slist_append(NULL, type);
    g_autoptr(GByteArray) body = g_byte_array_new();
    Transfer transfer = {http, body};
    CURLcode code = CURLE_FAILED_INIT;
    long status = 0;

    if (curl && set_up(curl, &transfer) && (!http->guard || set_up_guard(curl, &transfer))
        && (!http->request || set_up_post(curl, http->request, header)))
        code = libcurl.easy_perform(curl);
    if (code == CURLE_OK)
        code = libcurl.easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    libcurl.easy_cleanup(curl);
    libcurl.slist_free_all(header);

    bool refused = code != CURLE_OK && transfer.refused[0] && !transfer.has_allowed;
    if (http->is_final)
        *http->is_final = refused || is_final(code, status);
    if (refused)
        return fail_null(error, ERROR_NO_STATUS, "it leads to %s, which is not a public web server",
                         transfer.refused);
    if (code == CURLE_WRITE_ERROR)
        return fail_null(error, ERROR_NO_STATUS, "it is larger than %zu bytes", http->max_size);
    if (code != CURLE_OK)
        return fail_null(error, ERROR_NO_STATUS, "%s", libcurl.easy_strerror(code));
    if (status != HTTP_OK)
        return fail_null(error, ERROR_NO_STATUS, "the server answers with HTTP status %ld", status);
    return g_steal_pointer(&body);
}
