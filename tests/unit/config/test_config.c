/* Tests of loading the policy file, of its errors and warnings, and of rule matching. */
#include "base/finding.h"
#include "config/config.h"

#include <glib/gstdio.h>
#include <string.h>

#define GATEWAY "[gateway]\nlocal_domains = a.example\n"
#define RULE GATEWAY "[rule r]\n"
#define GUID "2096f6a2-d2f7-48be-b329-b73aaa526e5d"
#define LABEL "MSIP_Label_" GUID
#define LIST(...) ((const char *const[]){__VA_ARGS__, NULL})

static char *folder, *path;

static Config *load_bytes(const char *data, gssize size, GError **error)
{
    const ConfigWords words = {LIST("intl", "gost"), LIST("aes-256-cbc", "gost28147"), LIST("oaep")};

    g_assert_true(g_file_set_contents_full(path, data, size, G_FILE_SET_CONTENTS_CONSISTENT, 0600, NULL));
    return config_load(path, &words, error);
}

static Config *load(const char *text)
{
    g_autoptr(GError) error = NULL;
    Config *config = load_bytes(text, -1, &error);

    g_assert_no_error(error);
    return config;
}

static TextReadings *read_subject(G_GNUC_UNUSED const char *name, void *subject)
{
    TextReadings *readings = text_readings_new();

    text_readings_take(readings, g_strdup(subject ? subject : ""), true);
    return readings;
}

static const char *matched(const Config *config, const char *to, const char *from, const char *subject)
{
    g_autoptr(ConfigMatcher) matcher = config_matcher_new(config, from ? from : "x@other.example", NULL,
                                                          read_subject, NULL, (char *)subject);
    g_autoptr(ConfigPerson) person = config_person_new(to);
    const ConfigRule *rule = config_match(matcher, person).rule;

    return rule ? rule->section.name : "-";
}

static void test_absent_keys_take_their_defaults(void)
{
    g_autoptr(Config) config = load(GATEWAY);

    g_assert_cmpstr(config->socket, ==, "unix:/run/sealgate/milter.sock");
    g_assert_cmpuint(config->socket_mode, ==, 0660);
    g_assert_cmpint(g_ascii_strcasecmp(config->hostname, g_get_host_name()), ==, 0);
    g_assert_cmpuint(config->reinject_timeout, ==, 60);
    g_assert_cmpstr(config->state, ==, "/var/lib/sealgate");
    g_assert_cmpint(config->signatures, ==, CONFIG_SIGNATURES_KEEP);
    g_assert_cmpuint(config->limits.recipients, ==, 1000);
    g_assert_false(config->sign_signed || config->sign_bounces || config->sign_invitations);
    g_assert_false(config->reinject.host || config->trust || config->trusted_networks);
}

static void test_every_key_reaches_its_member(void)
{
    g_autoptr(Config) config = load(
        GATEWAY
        "socket_mode = 600\nhostname = MX.a.example\nreinject = [::1]:10026\nreinject_timeout = 9s\n"
        "state = /s\nidentities = /i\npeers = /p\ntrust = x/../roots\nsignatures = strip\nsign_bounces = "
        "yes\n"
        "max_message_size = 5G\nmax_mime_depth = 1\nmax_mime_parts = 2\nmax_layers = 3\nmax_asn1_depth = 4\n"
        "max_signers = 5\nmax_certificates = 6\nmax_recipients = 7\n"
        "[rule r]\nsign = if-possible\nprofile = gost, intl\ncipher = gost28147\nformat = opaque\n"
        "[identity me]\naddresses = O'Brien@a.example\nkey = /my keys/a, \"/b,c\"\ncert = /c\n"
        "password_file = /pw\nlogins = CORP\\ob, \"O Brien\"\n"
        "[peer you]\naddresses = *@b.example\ncert = /y\npinned = yes\n");
    const ConfigRule *rule = config->rules->pdata[0];
    const ConfigIdentity *identity = config->identity_sections->pdata[0];
    const ConfigPeer *peer = config->peer_sections->pdata[0];
    const Limits limits = {5ULL << 30, 1, 2, 3, 4, 5, 6, 7};
    g_autofree char *trust = g_build_filename(folder, "roots", NULL);

    g_assert_cmpuint(config->socket_mode, ==, 0600);
    g_assert_cmpstrv(LIST(config->hostname, config->reinject.host, config->state, config->identities,
                          config->peers, config->trust),
                     LIST("mx.a.example", "::1", "/s", "/i", "/p", trust));
    g_assert_true(config->reinject.port == 10026 && config->reinject_timeout == 9);
    g_assert_true(config->signatures == CONFIG_SIGNATURES_STRIP && config->sign_bounces
                  && !config->sign_signed);
    g_assert_cmpmem(&config->limits, offsetof(Limits, recipients) + 4, &limits,
                    offsetof(Limits, recipients) + 4);
    g_assert_true(rule->sign == CONFIG_IF_POSSIBLE && rule->encrypt == CONFIG_NO);
    g_assert_cmpint(rule->format, ==, CONFIG_FORMAT_OPAQUE);
    g_assert_cmpstrv(rule->profiles, LIST("gost", "intl"));
    g_assert_cmpstrv(rule->ciphers, LIST("gost28147"));
    g_assert_cmpstrv(identity->addresses, LIST("o'brien@a.example"));
    g_assert_cmpstrv(identity->keys, LIST("/my keys/a", "/b,c"));
    g_assert_cmpstrv(identity->logins, LIST("CORP\\ob", "O Brien"));
    g_assert_cmpstrv(LIST(identity->certs[0], identity->password_file, peer->certs[0], peer->addresses[0]),
                     LIST("/c", "/pw", "/y", "*@b.example"));
    g_assert_true(peer->pinned);
}

static void test_sockets_take_the_forms_of_both_mtas(void)
{
    static const char *const cases[][2] = {
        {"inet:127.0.0.1:8891", "inet:8891@127.0.0.1"}, {"INET:8891@localhost", "inet:8891@localhost"},
        {"inet:[::1]:8891", "inet6:8891@::1"},          {"inet6:8891@::1", "inet6:8891@::1"},
        {"local:/run/M.sock", "unix:/run/M.sock"},      {"/run/m.sock", "unix:/run/m.sock"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat(GATEWAY "socket = ", cases[i][0], NULL);
        g_autoptr(Config) config = load(text);

        g_assert_cmpstr(config->socket, ==, cases[i][1]);
    }
}

static void assert_is_the_bank_policy(const char *data, gssize size)
{
    g_autoptr(GError) error = NULL;
    g_autoptr(Config) config = load_bytes(data, size, &error);

    g_assert_no_error(error);
    const ConfigRule *rule = config->rules->pdata[0];
    g_assert_cmpstr(rule->section.name, ==, "r");
    g_assert_cmpuint(rule->section.line, ==, 3);
    g_assert_cmpstrv(rule->to, LIST("*@bank.example", "*@*.xn--bcher-kva.example"));
    g_assert_cmpint(rule->encrypt, ==, CONFIG_REQUIRED);
}

static void test_any_way_of_saving_gives_the_same_policy(void)
{
    static const char *const spellings[] = {
        RULE "to = *@bank.example, *@*.bücher.example\nencrypt = required\n",
        "\ufeff[Gateway]\r\nLocal_Domains=A.example\r\n[ RULE \"r\" ] # "
        "c\r\nTO=*@BANK.example.,*@*.BÜCHER.example\r\nEncrypt=Required",
        "[gateway]\rlocal_domains = a.example\r[rule r]\rto = *@bank.example, "
        "*@*.xn--bcher-kva.example,\rencrypt = required",
        RULE
        "\tto\t=\t\"*@bank.example\", '*@*.bücher.example'\t# it's, \"odd\n  encrypt = \"required\" ; c\n",
        RULE "to = \"*@bank.example, *@*.xn--bcher-kva.example\" ; the banks.\n# \xfc\nencrypt\u00a0= "
             "required\n",
        RULE "to = *@bank.example,\u00a0*@*.bücher.example\nencrypt = \u201crequired\u201d\n",
        RULE "to = «*@bank.example», „*@*.bücher.example“ # c\u2028encrypt = required\xc2\x85",
        RULE "to = <*@bank.example>, # first\n    *@*.bu\u0308cher.example\nencrypt = required\n",
    };

    for (size_t i = 0; i < G_N_ELEMENTS(spellings); i++)
        assert_is_the_bank_policy(spellings[i], -1);
    for (const char *const *charset = LIST("UTF-16", "UTF-16LE", "UTF-16BE"); *charset; charset++) {
        size_t size;
        g_autofree char *wide = g_convert(spellings[0], -1, *charset, "UTF-8", NULL, &size, NULL);

        assert_is_the_bank_policy(wide, size);
    }
}

static void test_quotes_of_any_language_enclose_a_pattern(void)
{
    for (const char *const *quoted = LIST("“*a, b*”", "„*a, b*“", "„*a, b*”", "«*a, b*»", "»*a, b*«",
                                          "”*a, b*”", "‘*a, b*’", "‚*a, b*‘", "「*a, b*」", "`*a, b*`");
         *quoted; quoted++) {
        g_autofree char *text = g_strconcat(RULE "subject = ", *quoted, " # c", NULL);
        g_autoptr(Config) config = load(text);

        g_assert_cmpstrv(((ConfigRule *)config->rules->pdata[0])->subject, LIST("*a, b*"));
    }
}

static void test_subjects_match_whichever_side_was_autocorrected(void)
{
    const char *const *spellings =
        LIST("*don't \"tell\" - ok*", "*don’t\u00a0“tell” – ok*", "*don't\u3000«tell»\t— ok*");

    for (const char *const *pattern = spellings; *pattern; pattern++) {
        g_autofree char *text = g_strconcat(RULE "subject = «Тайно»*, *#tag, ", *pattern, NULL);
        g_autoptr(Config) config = load(text);

        for (const char *const *subject = spellings; *subject; subject++)
            g_assert_cmpstr(matched(config, "b@b.example", "", *subject), ==, "r");
        g_assert_cmpstr(matched(config, "b@b.example", "", "«тайно» x"), ==, "r");
        g_assert_cmpstr(matched(config, "b@b.example", "", "x #tag"), ==, "r");
        g_assert_cmpstr(matched(config, "b@b.example", "", "тайно: dont tell ok"), ==, "-");
    }
}

static void test_header_items_have_one_stored_form(void)
{
    static const char *const cases[][3] = {
        {"Sensitivity: Company-Confidential # Outlook", "sensitivity:Company-Confidential"},
        {"SENSITIVITY :Private,X-Label:  *a b*", "sensitivity:Private", "x-label:*a b*"},
        {"Sensitivity: \"Company–Confidential\"", "sensitivity:Company-Confidential"},
        {"“X-Label: *a, b; c #1*” ; why", "x-label:*a, b; c #1*"},
        {"X-Label: '*a; b*'", "x-label:*a; b*"},
        {"X-Label: *level: 3*", "x-label:*level: 3*"},
        {"msip_labels: *a_Enabled=true;*,\n  msip_labels: *b_Enabled=True*", "msip_labels:*a_Enabled=true;*",
         "msip_labels:*b_Enabled=True*"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autofree char *text = g_strconcat(RULE "header = ", cases[i][0], "\n  sign = no\n", NULL);
        g_autoptr(Config) config = load(text);

        g_assert_cmpstrv(((ConfigRule *)config->rules->pdata[0])->headers, LIST(cases[i][1], cases[i][2]));
    }
}

static void test_every_key_with_a_domain_takes_both_idn_forms(void)
{
    for (const char *const *domain = LIST("пример.рф", "ПРИМЕР.РФ", "пример。рф", "XN--E1AFMKFD.рф"); *domain;
         domain++) {
        g_autoptr(GString) text = g_string_new(
            "[gateway]\nlocal_domains = *.%\nhostname = %\nreinject = INET:%:25\nsocket = inet:1@%\n"
            "timestamp_authority = HTTP://u@%:80/A\n"
            "[rule r]\nto = *@*.%\nfrom = Я@%\nsignature_policy_uri = http://%\n"
            "[identity i]\naddresses = *@%\n[peer p]\naddresses = *@%\ncert = c\n"
            "[trust t]\naddresses = *@%\ncert = c\n[secret s]\naddresses = *@%\nkey_file = k\nkey_id = 01\n"
            "[directory d]\naddresses = *@%\nurl = ldaps://%\nbase = o=a\ntimeout = 7 S\n");
        g_string_replace(text, "%", *domain, 0);
        g_autoptr(Config) config = load(text->str);
        const ConfigRule *rule = config->rules->pdata[0];
        const ConfigDirectory *directory = config->directory_sections->pdata[0];

#define IDN "xn--e1afmkfd.xn--p1ai"
        g_assert_cmpstrv(LIST(config->local_domains[0], config->hostname, config->reinject.host,
                              config->socket, config->authority.url, rule->to[0], rule->from[0],
                              rule->signature_policy_uri, directory->url),
                         LIST("*." IDN, IDN, IDN, "inet:1@" IDN, "http://u@" IDN ":80/A", "*@*." IDN,
                              "я@" IDN, "http://" IDN, "ldaps://" IDN));
        g_assert_cmpstrv(LIST(((ConfigIdentity *)config->identity_sections->pdata[0])->addresses[0],
                              ((ConfigPeer *)config->peer_sections->pdata[0])->addresses[0],
                              ((ConfigTrust *)config->trust_sections->pdata[0])->addresses[0],
                              ((ConfigSecret *)config->secret_sections->pdata[0])->addresses[0],
                              directory->addresses[0]),
                         LIST("*@" IDN, "*@" IDN, "*@" IDN, "*@" IDN, "*@" IDN));
        g_assert_cmpuint(directory->timeout, ==, 7);
    }
}

static void test_errors_name_the_line_and_the_fix(void)
{
    static const struct {
        const char *text;
        unsigned line;
        const char *says;
    } cases[] = {
        {"", 1, "no [gateway]"},
        {"[gateway]\nstate = /s\n", 1, "local_domains"},
        {"sign = no\n", 1, "before any section"},
        {GATEWAY "[rul x]\n", 3, "\"rule\""},
        {GATEWAY "[rule]\n", 3, "needs a name"},
        {GATEWAY "[rule x\n", 3, "closing ]"},
        {GATEWAY "[rule x] sign = no\n", 3, "line of its own"},
        {GATEWAY "[gateway]\n", 3, "line 1"},
        {GATEWAY "[peer p]\npinned = yes\n", 3, "\"cert\""},
        {GATEWAY "encrypt = required\n", 3, "[rule NAME]"},
        {GATEWAY "revocation = strict\n", 3, "hard"},
        {GATEWAY "socket = inet:8891\n", 3, "inet:HOST:PORT"},
        {GATEWAY "socket_mode = 0688\n", 3, "octal"},
        {GATEWAY "reinject = localhost:70000\n", 3, "HOST:PORT"},
        {GATEWAY "hostname = a; b\n", 3, "host name"},
        {GATEWAY "state = ~/s\n", 3, "not expanded"},
        {GATEWAY "max_layers = 0\n", 3, "whole number"},
        {GATEWAY "max_message_size = 1.5M\n", 3, "not a size"},
        {GATEWAY "max_message_size = 99999999999999G\n", 3, "not a size"},
        {GATEWAY "trusted_networks = 10.0.0.1/8\n", 3, "after its prefix"},
        {GATEWAY "trusted_networks = 10.0.0.0/33\n", 3, "not an IP address"},
        {GATEWAY "[identity i]\nlogins = a b\n", 4, "commas"},
        {"[gateway]\nlocal_domains = *@a.example\n", 2, "\"a.example\""},
        {"[gateway]\nlocal_domains = a.example ; b.example\n", 2, "commas"},
        {RULE "[rule s]\nsign = no\n", 3, "is empty"},
        {RULE "sign = no\n[RULE R]\n", 5, "line 3"},
        {RULE "encrpyt = required\n", 4, "\"encrypt\""},
        {RULE "encrypt: required\n", 4, "key = value"},
        {RULE "encrypt = requried\n", 4, "did you mean \"required\""},
        {RULE "encrypt = on\n", 4, "\"on\"; the choices are: no, if-possible, sticky, required"},
        {RULE "encrypt = required\nEncrypt = no\n", 5, "line 4"},
        {RULE "encrypt = # later\n", 4, "empty"},
        {GATEWAY "mode = dry-run\n", 3, "\"dry-run\"; the choices are: enforce, observe"},
        {RULE "recipient = bob@b.example\n", 4, "; the choices are: to, except_to, from,"},
        {RULE "profile = ghost\n", 4, "\"gost\""},
        {RULE "profile = gost ; intl\n", 4, "commas"},
        {RULE "cipher = aes256cbc\n", 4, "\"aes-256-cbc\""},
        {RULE "to = ,\n", 4, "empty"},
        {RULE "to = \"*@b.example\n", 4, "not closed"},
        {RULE "to = bank.example\n", 4, "\"*@bank.example\""},
        {RULE "to = @bank.example\n", 4, "\"*@bank.example\""},
        {RULE "to = *@.bank.example\n", 4, "subdomains"},
        {RULE "to = bob@\n", 4, "domain is missing"},
        {RULE "to = <>\n", 4, "null sender"},
        {RULE "to = *@a.example *@b.example\n", 4, "commas"},
        {RULE "to = *@a.example;*@b.example\n", 4, "commas"},
        {RULE "to = *@a.example ; *@b.example\n", 4, "commas"},
        {RULE "to = \"*@a.example\" \"*@b.example\"\n", 4, "commas"},
        {RULE "to = *@a.example|*@b.example\n", 4, "commas"},
        {RULE "to = *@a.example\n  *@b.example\n", 5, "key = value"},
        {RULE "to = .*@bank.example\n", 4, "wildcards"},
        {RULE "to = *@{a,b}.example\n", 4, "wildcards"},
        {RULE "to = mailto:bob@b.example\n", 4, "bare address"},
        {RULE "to = *@*bücher.example\n", 4, "IDN"},
        {RULE "to = *@b\xfc"
              "cher.example\n",
         4, "UTF-8"},
        {RULE "to = bob\u200b@b.example\n", 4, "U+200B"},
        {RULE "subject = *secret* *private*\n", 4, "commas"},
        {RULE "subject = *secret*; *private*\n", 4, "commas"},
        {RULE "subject = *case #12*\n", 4, "quotes"},
        {RULE "subject = *机密*，*秘密*\n", 4, "plain commas"},
        {RULE "subject = “*secret*” “*private*”\n", 4, "commas"},
        {RULE "subject = ＊机密＊\n", 4, "full-width"},
        {RULE "subject = *secret*# why\n", 4, "comment"},
        {RULE "subject = *secret* // why\n", 4, "comment"},
        {RULE "subject = «*secret*\n", 4, "not closed"},
        {RULE "header = Sensitivity\n", 4, "NAME: PATTERN"},
        {RULE "header = Sensitivity Company-Confidential\n", 4, "NAME: PATTERN"},
        {RULE "header = Sensitivity = *confidential*\n", 4, "NAME: PATTERN"},
        {RULE "header = Sensitivity：Private\n", 4, "NAME: PATTERN"},
        {RULE "header = : Private\n", 4, "NAME: PATTERN"},
        {RULE "header = Sensitivity:\n", 4, "\"sensitivity: *\""},
        {RULE "header = Sensitivity: \"\"\n", 4, "no pattern"},
        {RULE "header = X-*: secret\n", 4, "wildcards"},
        {RULE "header = Sensitivity: Private, Personal\n", 4, "\"Sensitivity: Personal\""},
        {RULE "header = X-Label: \"a, b\"\n", 4, "quotes around the name"},
        {RULE "header = Sensitivity: Private; Personal\n", 4, "commas"},
        {RULE "header = Sensitivity: Private ; X-Label: a\n", 4, "comment"},
        {RULE "header = Sensitivity: Private X-Label: a\n", 4, "commas"},
        {RULE "header = Sensitivity: Private|Personal\n", 4, "commas"},
        {RULE "header = X-Label: *case #12*\n", 4, "quotes"},
        {RULE "header = X-Label: *a*# why\n", 4, "comment"},
        {RULE "header = X-Label: ＊a＊\n", 4, "full-width"},
        {RULE "header = X-A: a\nheader = X-B: b\n", 5, "after a comma"},
        {RULE "header = msip_labels: Confidential\n", 4, "*MSIP_Label_GUID_Enabled=true*"},
        {RULE "header = msip_labels: " GUID "\n", 4, "*" LABEL "_Enabled=true*"},
        {RULE "header = msip_labels: " LABEL "_Enabled=true;\n " LABEL "_Method=Standard;\n", 4,
         "*" LABEL "_Enabled=true*"},
        {RULE "header = \"MSIP_Labels: *" LABEL "_Enabled=true; " LABEL "_SetDate=2026-03-01T10:00:00Z*\"\n",
         4, "*" LABEL "_Enabled=true*"},
        {RULE "to = o’brien@b.example\n", 4, "U+2019"},
        {RULE "to = jean–luc@b.example\n", 4, "U+2013"},
        {RULE "to = ＊@b.example\n", 4, "U+FF0A"},
        {RULE "timestamp_authority = http://a.example/штамп\n", 4, "%HH"},
        {GATEWAY "revocation = ｈａｒｄ\n", 3, "\"; the choices are"},
        /* GBK, in which the subject is valid UTF-8 by chance. */
        {RULE "subject = *\xcf\xb5\xcd\xb3*\n# \xbb\xfa\xc3\xdc\n", 4, "save the file as UTF-8"},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(GError) error = NULL;
        g_autoptr(Config) config = load_bytes(cases[i].text, -1, &error);
        g_autofree char *place = g_strdup_printf("%s:%u: ", path, cases[i].line);

        if (config || !error_is(error, ERROR_USAGE) || !g_str_has_prefix(error->message, place)
            || !strstr(error->message, cases[i].says))
            g_error("%s gave: %s", cases[i].text, error ? error->message : "no error");
    }
}

static void test_first_matching_rule_wins(void)
{
    g_autoptr(Config) config =
        load(GATEWAY "[rule bounce]\nfrom = <>\n"
                     "[rule both]\nto = *@bank.example\nfrom = ceo@a.example\n"
                     "[rule tag]\nsubject = *[Тайно]*, \"a, #b\" # c\n"
                     "[rule bank]\nto = *@bank.example, \"a b\"@c.example, *@[192.0.2.1]\n");

    g_assert_cmpstr(matched(config, "b@bank.example", "", ""), ==, "bounce");
    g_assert_cmpstr(matched(config, "b@bank.example", "ceo@a.example", ""), ==, "both");
    g_assert_cmpstr(matched(config, "b@bank.example", "a@a.example", "Re: [тайно] x"), ==, "tag");
    g_assert_cmpstr(matched(config, "b@b.example", "a@a.example", " A,\t#B "), ==, "tag");
    g_assert_cmpstr(matched(config, "b@bank.example", "a@a.example", NULL), ==, "bank");
    g_assert_cmpstr(matched(config, "a b@c.example", "a@a.example", ""), ==, "bank");
    g_assert_cmpstr(matched(config, "b@[192.0.2.1]", "a@a.example", ""), ==, "bank");
    g_assert_cmpstr(matched(config, "b@notbank.example", "ceo@a.example", "тайно"), ==, "-");
    g_assert_true(config_is_local(config, "x@a.example"));
    g_assert_false(config_is_local(config, "a.example@sub.a.example"));
}

static void test_only_clients_in_the_networks_are_trusted(void)
{
    g_autoptr(Config) none = load(GATEWAY);
    g_autoptr(Config) config =
        load(GATEWAY "trusted_networks = 192.0.2.128/25, 127.0.0.2, [2001:db8::]/33\n");

    for (const char *const *in =
             LIST("192.0.2.255", "::ffff:192.0.2.128", "127.0.0.2", "IPv6:2001:db8:7fff::1");
         *in; in++)
        g_assert_true(config_trusts_client(config, *in));
    for (const char *const *out = LIST("192.0.2.127", "127.0.0.1", "2001:db8:8000::", "unknown", ""); *out;
         out++)
        g_assert_false(config_trusts_client(config, *out));
    g_assert_false(config_trusts_client(config, NULL));
    g_assert_false(config_trusts_client(none, "127.0.0.1"));
}

static void test_suspicious_rules_get_one_warning(void)
{
    static const char *const cases[][2] = {
        {RULE "sign = required\n[rule s]\nto = *@b.example\n", ":5: [rule s] can never match, as [rule r]"},
        {RULE "to = *@*.example\n[rule s]\nto = *@b.example\n", "can never match"},
        {GATEWAY "reinject = h:1\n[rule r]\nto = *@b.x\n[rule s]\nto = x@b.x, x@c.x\nencrypt = required\n",
         "match \"x@b.x\""},
        {RULE "sign = required\n[rule s]\nsign = if-possible\n", "keep one of the two"},
        {GATEWAY "reinject = h:1\n[rule r]\nfrom = root@a.x\n[rule s]\nto = *@b.x\nencrypt = required\n",
         "takes some of its mail"},
        {GATEWAY
         "reinject = h:1\n[rule r]\nfrom = root@a.x\nto = *@b.x\n[rule s]\nto = *@b.x\nencrypt = required\n",
         NULL},
        {RULE "cipher = gost28147\n", "does not encrypt"},
        {RULE "profile = gost\n", "neither"},
        {RULE "format = opaque\n", "does not sign"},
        {RULE "subject = [secure]\n", "*[secure]*"},
        {RULE "encrypt = required\n", "reinject"},
        {RULE "to = *@??????.??\n", "letters were lost"},
        {RULE "to = ?@b.example\n[rule s]\nto = *@b.example\n[rule t]\nsign = required\n", NULL},
#define R GATEWAY "reinject = h:1\n[rule r]\n"
#define S "\n[rule s]\n"
#define MUST "\nencrypt = required\n"
        {R "header = X-A: *" S "header = X-A: b", "takes all its mail; move it up"},
        {R "header = X-A: b" S "header = X-A: *", NULL},
        {R "header = X-A: *" S "header = X-AB: b", NULL},
        {R "header = X-A: *" S "sign = required", NULL},
        {R "header = X-A: *" S "to = *@b.x" MUST, "takes some of its mail"},
        {R "header = X-A: a" S "header = X-B: b\nto = *@b.x" MUST, "takes some of its mail"},
        {R "header = X-A: a" S "header = X-A: b\nto = *@b.x" MUST, NULL},
        {R "header = X-A: *\nexcept_to = *@b.x" S "to = *@b.x" MUST, NULL},
        {R "except_to = *@b.x" S "to = *@b.x" MUST, NULL},
        {R "except_to = *@b.x" S MUST, NULL},
        {R "except_to = *@b.x" S "to = *@c.x" MUST, "takes all its mail"},
        {R "except_to = *@b.x" S "to = *@b.x, *@c.x" MUST, "never match \"*@c.x\""},
        {R "except_to = bob@*" S "to = *@c.x" MUST, NULL},
        {R "except_to = *@b.*" S "to = *@c.x" MUST, "takes all its mail"},
        {R "to = *@b.x\nexcept_to = bob@b.x" S "to = b*@b.x" MUST, NULL},
        {R "to = *@b.x\nexcept_to = bob@b.x" S "to = c*@b.x" MUST, "takes all its mail"},
        {R "except_to = *@a.example" S "subject = *x*\nexcept_to = *@a.example" MUST, "takes all its mail"},
        {R "except_to = *@a.example" S "subject = *x*" MUST, "takes some of its mail"},
        {R "to = bob@b.x\nexcept_to = *@b.x", "takes all its recipients"},
        {R "except_to = *", "takes all its recipients"},
        {R "to = bob@b.x, *@c.x\nexcept_to = *@b.x", "never match \"bob@b.x\""},
        {R "to = *@b.x\nexcept_to = bob@c.x", "no such recipient"},
        {R "to = *@b.x\nexcept_to = info@*" MUST, NULL},
        {R "except_to = *+plain@b.x" MUST, "without the plus"},
        {R "except_to = bob@b.x, bob+*@b.x" MUST, NULL},
        {R "except_to = *a.example" MUST, "such as nota.example"},
        {R "from = *@b.x\nto = *@a.example\nsign = required", "[inbound]"},
        {R "from = *@b.*" MUST, "[inbound]"},
        {R "from = *@b.x\nto = *@c.x" MUST, NULL},
        {R "from = *@b.x\nexcept_to = *@a.example" MUST, NULL},
        {R "from = *@b.x, root@*" MUST, NULL},
        {R "from = <>" MUST, NULL},
        {R "to = *@a.example\nsign = required", NULL},
        {R "to = *@*.bank.example" MUST, "add \"*@bank.example\""},
        {R "to = *.bank.example" MUST "[rule s]\nto = *\n", "only subdomains"},
        {R "to = *@*.bank.example" MUST "[rule s]\nto = *@bank.example\n", NULL},
        {R "to = *@*.example" MUST, NULL},
        {R "to = *@bank" MUST, "whole domain"},
        {R "to = root@localhost", NULL},
        {R "subject = .*secure.*", "regular expression"},
        {R "subject = ^[secure]", "regular expression"},
        {R "header = X-A: *\\[secure\\]*", "regular expression"},
        {R "header = Sensitivity: Confidential", "Company-Confidential"},
        {R "header = Sensitivity: *confidential*, Sensitivity: private", NULL},
        {R "header = \"X-A: a, X-B: b\"", "as one pattern"},
        {R "header = \"X-A: a, b\"", NULL},
        {R "variant = oaep", "names a variant"},
        {R "also_encrypt_to = a.crt\nsign = required", "does not encrypt"},
        {R "without_certificate = bounce\nencrypt = if-possible", "gets plaintext"},
        {R "without_certificate = hold 3d\nsecret = s" MUST, "needs no certificate"},
        {R "without_certificate = relay h:1" MUST, "relays plaintext"},
        {R "without_certificate = relay h:2" MUST, NULL},
        {R "help = Call us\nencrypt = if-possible", "refuses nothing"},
        {R "help = Call us\nwithout_certificate = bounce\nalso_encrypt_to = a.crt" MUST, NULL},
        {RULE "except_to = *@b.x\nsign = required", "reinject"},
#define IN(name, from) "[inbound " name "]\nrequire = signed\nfrom = " from "\n"
        {GATEWAY IN("i", "*@b.x") "to = *@b.x", "[inbound i] can never match \"*@b.x\""},
        {GATEWAY IN("i", "*@b.x") IN("k", "bob@b.x"), "[inbound i] on line 3 takes all its mail"},
        {GATEWAY IN("i", "*@b.x") IN("k", "bob@b.x, *@c.x"), "never match \"bob@b.x\""},
        {GATEWAY IN("i", "*@b.x") "to = pay@*\n" IN("k", "*@b.x"), NULL},
        {GATEWAY IN("i", "*@*.b.x"), "only subdomains"},
        {GATEWAY IN("i", "*@*.b.x, *@b.x"), NULL},
#define SUBMITTER GATEWAY "[submitter x]\nnetworks = 192.0.2.1\nmay_sign = "
        {SUBMITTER "*@b.x", "[submitter x] has \"*@b.x\" in may_sign"},
        {SUBMITTER "*@*a.example", "other domains"},
        {SUBMITTER "*@a.example", NULL},
    };

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        g_autoptr(Config) config = load(cases[i][0]);
        g_autoptr(GPtrArray) warnings = finding_array_new();

        config_add_warnings(config, warnings);
        g_autofree char *text = warnings->len > 0 ? finding_text(warnings->pdata[0]) : g_strdup("");
        if (warnings->len != (cases[i][1] != NULL) || (cases[i][1] && !strstr(text, cases[i][1])))
            g_error("%s gave %u warnings: %s", cases[i][0], warnings->len, text);
    }
}

#define ADD(name) g_test_add_func("/config/" #name, test_##name)

int main(int argc, char **argv)
{
    g_test_init(&argc, &argv, NULL);
    folder = g_dir_make_tmp("sealgate-XXXXXX", NULL);
    path = g_build_filename(folder, "sealgate.conf", NULL);
    ADD(absent_keys_take_their_defaults);
    ADD(every_key_reaches_its_member);
    ADD(sockets_take_the_forms_of_both_mtas);
    ADD(any_way_of_saving_gives_the_same_policy);
    ADD(quotes_of_any_language_enclose_a_pattern);
    ADD(subjects_match_whichever_side_was_autocorrected);
    ADD(header_items_have_one_stored_form);
    ADD(every_key_with_a_domain_takes_both_idn_forms);
    ADD(errors_name_the_line_and_the_fix);
    ADD(first_matching_rule_wins);
    ADD(only_clients_in_the_networks_are_trusted);
    ADD(suspicious_rules_get_one_warning);
    int status = g_test_run();
    g_unlink(path);
    g_rmdir(folder);
    return status;
}
