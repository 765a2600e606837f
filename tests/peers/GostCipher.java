import java.nio.charset.StandardCharsets;
import java.util.Map;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.crypto.*;
import org.bouncycastle.crypto.digests.GOST3411_2012_256Digest;
import org.bouncycastle.crypto.engines.*;
import org.bouncycastle.crypto.macs.*;
import org.bouncycastle.crypto.modes.GCFBBlockCipher;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.util.Arrays;

/**
 * A GOST content cipher with its parameters, and the key wrap KExp15. Bouncy Castle has the block ciphers and
 * the MACs; the modes of RFC 8645 and RFC 9189 are written here.
 *
 * Words: -gost89, which is also the default, with CRYPT_PARAMS=id-Gost28147-89-CryptoPro-A-ParamSet (A to D)
 * for another S-box than Z; -kuznyechik-ctr-acpkm and -magma-ctr-acpkm, each also with -omac at the end.
 */
record GostCipher(AlgorithmIdentifier identifier)
{
    private static final String GOST_28147 = Gost.CRYPTO_PRO + "21", SBOX_Z = Gost.TC26 + "2.5.1.1";
    private static final String MAGMA = Gost.TC26 + "1.5.1.", KUZNYECHIK = Gost.TC26 + "1.5.2.";
    private static final Map<String, String> CIPHERS_2015 =
        Map.of("-magma-ctr-acpkm", MAGMA + "1", "-magma-ctr-acpkm-omac", MAGMA + "2", "-kuznyechik-ctr-acpkm",
               KUZNYECHIK + "1", "-kuznyechik-ctr-acpkm-omac", KUZNYECHIK + "2");
    private static final int MAGMA_SECTION = 8192, KUZNYECHIK_SECTION = 262144;

    static boolean isNamed(Request request)
    {
        return request.has("-gost89") || request.value("CRYPT_PARAMS", null) != null
            || request.words().stream().anyMatch(CIPHERS_2015::containsKey);
    }

    /** The cipher that the words name, with a random IV. */
    static GostCipher named(Request request)
    {
        for (String word : request.words()) {
            if (CIPHERS_2015.containsKey(word)) {
                var ukm = new DEROctetString(Sm.random(word.startsWith("-magma") ? 12 : 16));
                return new GostCipher(
                    new AlgorithmIdentifier(Gost.oid(CIPHERS_2015.get(word)), Gost.sequence(ukm)));
            }
        }
        String set = request.value("CRYPT_PARAMS", null);
        String sbox =
            set == null ? SBOX_Z : Gost.CRYPTO_PRO + "31." + (1 + "ABCD".indexOf(set.split("-")[4]));
        return new GostCipher(new AlgorithmIdentifier(
            Gost.oid(GOST_28147), Gost.sequence(new DEROctetString(Sm.random(8)), Gost.oid(sbox))));
    }

    boolean is2015() { return CIPHERS_2015.containsValue(oid()); }

    boolean isMagma() { return oid().startsWith(MAGMA); }

    boolean hasOmac() { return is2015() && oid().endsWith(".2"); }

    /** With OMAC, the encrypted tag follows the content. */
    byte[] encrypt(byte[] key, byte[] plain)
    {
        if (!is2015())
            return cfb(true, key, plain);
        if (!hasOmac())
            return acpkm(key, plain);
        byte[] keys = kdfTree(key, seed());
        return acpkm(half(keys, 0), Arrays.concatenate(plain, omac(isMagma(), half(keys, 1), plain)));
    }

    byte[] decrypt(byte[] key, byte[] encrypted)
    {
        if (!is2015())
            return cfb(false, key, encrypted);
        if (!hasOmac())
            return acpkm(key, encrypted);
        byte[] keys = kdfTree(key, seed());
        return withoutTag(isMagma(), half(keys, 1), new byte[0], acpkm(half(keys, 0), encrypted));
    }

    static byte[] wrap(boolean magma, byte[] keys, byte[] ukm, byte[] key)
    {
        byte[] iv = wrapIv(magma, ukm), tag = omac(magma, half(keys, 0), Arrays.concatenate(iv, key));
        return ctr(magma, half(keys, 1), iv, Integer.MAX_VALUE, Arrays.concatenate(key, tag));
    }

    static byte[] unwrap(boolean magma, byte[] keys, byte[] ukm, byte[] wrapped)
    {
        byte[] iv = wrapIv(magma, ukm);
        return withoutTag(magma, half(keys, 0), iv,
                          ctr(magma, half(keys, 1), iv, Integer.MAX_VALUE, wrapped));
    }

    /** KDF_TREE_GOSTR3411_2012_256 of RFC 7836, for two keys. */
    static byte[] kdfTree(byte[] key, byte[] seed)
    {
        byte[] keys = {}, label = "kdf tree\0".getBytes(StandardCharsets.US_ASCII), bits = {2, 0};
        for (byte i = 1; i <= 2; i++)
            keys = Arrays.concatenate(keys,
                                      hmac(new GOST3411_2012_256Digest(), key,
                                           Arrays.concatenate(new byte[] {i}, label, seed, bits)));
        return keys;
    }

    static byte[] hmac(Digest digest, byte[] key, byte[] message)
    {
        return mac(new HMac(digest), key, message);
    }

    private String oid() { return identifier.getAlgorithm().getId(); }

    private ASN1Encodable parameter(int index)
    {
        return ASN1Sequence.getInstance(identifier.getParameters()).getObjectAt(index);
    }

    private byte[] seed()
    {
        byte[] ukm = Sm.octets(parameter(0));
        return Arrays.copyOfRange(ukm, ukm.length - 8, ukm.length);
    }

    private byte[] cfb(boolean encrypt, byte[] key, byte[] input)
    {
        Dstu.require(oid().equals(GOST_28147), "not a GOST cipher");
        String set = parameter(1).toString();
        String name = set.equals(SBOX_Z) ? "Param-Z"
                                         : "E-"
                + "ABCD".charAt(set.charAt(set.length() - 1) - '1');
        var keyed = new ParametersWithSBox(new KeyParameter(key), GOST28147Engine.getSBox(name));
        var cipher = new GCFBBlockCipher(new GOST28147Engine());
        byte[] output = new byte[input.length];
        cipher.init(encrypt, new ParametersWithIV(keyed, Sm.octets(parameter(0))));
        cipher.processBytes(input, 0, input.length, output, 0);
        return output;
    }

    private byte[] acpkm(byte[] key, byte[] input)
    {
        byte[] ukm = Sm.octets(parameter(0));
        Dstu.require(ukm.length == (isMagma() ? 12 : 16), "a UKM of the wrong size");
        return ctr(isMagma(), key, Arrays.copyOf(ukm, ukm.length - 8),
                   isMagma() ? MAGMA_SECTION : KUZNYECHIK_SECTION, input);
    }

    /** Counter mode, with a new key after each section. */
    private static byte[] ctr(boolean magma, byte[] key, byte[] iv, int section, byte[] input)
    {
        var cipher = blockCipher(magma);
        int size = cipher.getBlockSize();
        byte[] counter = Arrays.copyOf(iv, size), stream = new byte[size], output = input.clone();
        cipher.init(true, new KeyParameter(key));
        for (int at = 0; at < input.length; at += size) {
            if (at > 0 && at % section == 0)
                cipher.init(true, new KeyParameter(nextKey(cipher)));
            cipher.processBlock(counter, 0, stream, 0);
            for (int i = 0; i < size && at + i < input.length; i++)
                output[at + i] ^= stream[i];
            for (int i = size - 1; ++counter[i] == 0;)
                i--;
        }
        return output;
    }

    private static byte[] nextKey(BlockCipher cipher)
    {
        byte[] constant = new byte[32], key = new byte[32];
        for (int i = 0; i < constant.length; i++)
            constant[i] = (byte)(0x80 + i);
        for (int at = 0; at < key.length; at += cipher.getBlockSize())
            cipher.processBlock(constant, at, key, at);
        return key;
    }

    /** Checks and removes the OMAC at the end of `tagged`. It covers `prefix` and the rest. */
    private static byte[] withoutTag(boolean magma, byte[] key, byte[] prefix, byte[] tagged)
    {
        byte[] plain = Arrays.copyOf(tagged, tagged.length - (magma ? 8 : 16));
        byte[] tag = omac(magma, key, Arrays.concatenate(prefix, plain));
        Dstu.require(Arrays.areEqual(Arrays.concatenate(plain, tag), tagged), "a wrong OMAC");
        return plain;
    }

    private static byte[] omac(boolean magma, byte[] key, byte[] message)
    {
        return mac(new CMac(blockCipher(magma)), key, message);
    }

    private static byte[] mac(Mac mac, byte[] key, byte[] message)
    {
        byte[] tag = new byte[mac.getMacSize()];
        mac.init(new KeyParameter(key));
        mac.update(message, 0, message.length);
        mac.doFinal(tag, 0);
        return tag;
    }

    private static byte[] wrapIv(boolean magma, byte[] ukm)
    {
        return Arrays.copyOfRange(ukm, 24, magma ? 28 : 32);
    }

    private static byte[] half(byte[] keys, int which)
    {
        return Arrays.copyOfRange(keys, 32 * which, 32 * which + 32);
    }

    private static BlockCipher blockCipher(boolean magma)
    {
        return magma ? new Magma() : new GOST3412_2015Engine();
    }

    /** GOST 28147-89 with the S-box Z, and with the bytes of each key word and of the block reversed. */
    private static class Magma extends GOST28147Engine
    {
        public void init(boolean encrypt, CipherParameters parameters)
        {
            byte[] key = ((KeyParameter)parameters).getKey(), swapped = new byte[key.length];
            for (int i = 0; i < key.length; i++)
                swapped[i] = key[i ^ 3];
            super.init(encrypt, new ParametersWithSBox(new KeyParameter(swapped), getSBox("Param-Z")));
        }

        public int processBlock(byte[] in, int from, byte[] out, int to)
        {
            byte[] block = new byte[8];
            super.processBlock(Arrays.reverse(Arrays.copyOfRange(in, from, from + 8)), 0, block, 0);
            System.arraycopy(Arrays.reverse(block), 0, out, to, 8);
            return 8;
        }
    }
}
