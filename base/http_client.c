#include "base/http_client.h"

#include "base/library.h"

#include <curl/curl.h>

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
    HTTP_OK = 200,
};

typedef struct {
    const HttpRequest *http;
    GByteArray *body;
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

    if (curl && set_up(curl, &transfer) && (!http->request || set_up_post(curl, http->request, header)))
        code = libcurl.easy_perform(curl);
    if (code == CURLE_OK)
        code = libcurl.easy_getinfo(curl, CURLINFO_RESPONSE_CODE, &status);
    libcurl.easy_cleanup(curl);
    libcurl.slist_free_all(header);

    if (code == CURLE_WRITE_ERROR)
        return fail_null(error, ERROR_NO_STATUS, "it is larger than %zu bytes", http->max_size);
    if (code != CURLE_OK)
        return fail_null(error, ERROR_NO_STATUS, "%s", libcurl.easy_strerror(code));
    if (status != HTTP_OK)
        return fail_null(error, ERROR_NO_STATUS, "the server answers with HTTP status %ld", status);
    return g_steal_pointer(&body);
}
