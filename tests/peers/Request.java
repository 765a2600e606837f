import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.util.*;

/** Whom a message is for, and how it is made. A word may be NAME=VALUE. Certificate and key may be null. */
record Request(X509Certificate cert, PrivateKey key, List<String> words)
{
    boolean has(String word) { return words.contains(word); }

    String value(String name, String otherwise)
    {
        return words.stream()
            .filter(word -> word.startsWith(name + "="))
            .map(word -> word.substring(name.length() + 1))
            .findFirst()
            .orElse(otherwise);
    }

    byte[] bytes(String name)
    {
        return value(name, null) == null ? null : HexFormat.of().parseHex(value(name, null));
    }

    String password() { return value("password", null); }

    boolean isX25519() { return cert != null && cert.getPublicKey().getAlgorithm().matches("X25519|XDH"); }

    /** Whether Bouncy Castle's CMS does it all unaided. */
    boolean isStock() { return !has("gost") && !has("sm") && !isX25519(); }
}
