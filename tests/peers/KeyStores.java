import java.io.*;
import java.nio.charset.StandardCharsets;
import java.security.*;
import java.util.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.pkcs.*;
import org.bouncycastle.asn1.ua.*;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.crypto.*;
import org.bouncycastle.crypto.digests.*;
import org.bouncycastle.crypto.engines.*;
import org.bouncycastle.crypto.generators.*;
import org.bouncycastle.crypto.macs.*;
import org.bouncycastle.crypto.modes.*;
import org.bouncycastle.crypto.paddings.PaddedBufferedBlockCipher;
import org.bouncycastle.crypto.params.*;

/**
 * Key containers around PKCS #8 keys, which come as DER in a row: Java's own keystores, and the Ukrainian
 * forms, put together from Bouncy Castle's primitives.
 *
 * Words: form=key6, pkcs8, pkcs12, or JKS; password=HEX of UTF-8; key-password=HEX for a keystore's
 * keys; kalyna; cp1251 (PBKDF2 gets the password so); narrow (and the PKCS #12 MAC too); curve=N (the second
 * key, on that named curve, goes into the attributes of the first).
 */
class KeyStores
{
    private static final String UA = "1.2.804.2.1.1.1.1.", IIT = "1.3.6.1.4.1.19398.1.1.";
    private static final int ITERATIONS = 20;
    private static final byte[] DKE = DSTU4145Params.getDefaultDKE();

    private record EncodedKey(byte[] getEncoded) implements PrivateKey
    {
        public String getAlgorithm()
        {
            return "any";
        }
        public String getFormat()
        {
            return "PKCS#8";
        }
    }

    static byte[] lock(byte[] input, Request request) throws Exception
    {
        var keys = new ArrayList<byte[]>();
        var in = new ASN1InputStream(input);
        for (ASN1Primitive key; (key = in.readObject()) != null;)
            keys.add(key.getEncoded());
        if (request.value("curve", null) != null)
            keys.set(0, withSecondKey(keys.get(0), keys.remove(1), request.value("curve", null)));
        return switch (request.value("form", null))
        {
            case "key6" -> key6(keys.get(0), raw(request)).getEncoded();
            case "pkcs8" -> pbes2(keys.get(0), request).getEncoded();
            case "pkcs12" -> pkcs12(keys, request).getEncoded();
            default -> keystore(keys, request);
        };
    }

    private static byte[] withSecondKey(byte[] first, byte[] second, String curve) throws IOException
    {
        byte[] d = Sm.octets(ASN1Sequence.getInstance(second).getObjectAt(2));
        for (int i = 0; i < d.length; i++)
            d[i] = (byte)(Integer.reverse(d[i]) >> 24);
        var domain = DSTU4145NamedCurves.getByOID(oid(UA + "3.1.1.2." + curve));
        var binary = new DSTU4145ECBinary(domain);
        var field = binary.getField();
        var terms = field.getK2() == 0
            ? new ASN1Integer(field.getK1())
            : sequence(new ASN1Integer(field.getK3()), new ASN1Integer(field.getK2()),
                       new ASN1Integer(field.getK1()));
        var explicit =
            sequence(sequence(new ASN1Integer(field.getM()), terms), new ASN1Integer(binary.getA()),
                     octets(binary.getB()), new ASN1Integer(binary.getN()), octets(binary.getG()));
        var attributes = new DERSet(new ASN1Encodable[] {
            sequence(oid(IIT + "2.2"), new DERSet(sequence(explicit, octets(DKE), octets(DKE)))),
            sequence(oid(IIT + "2.3"), new DERSet(new DERBitString(d)))});
        var info = ASN1Sequence.getInstance(first);
        return sequence(info.getObjectAt(0), info.getObjectAt(1), info.getObjectAt(2),
                        new DERTaggedObject(false, 0, attributes))
            .getEncoded();
    }

    private static ASN1Sequence key6(byte[] plain, byte[] password)
    {
        byte[] key = password, whole = Arrays.copyOf(plain, (plain.length + 7) / 8 * 8);
        var digest = new GOST3411Digest(sbox());
        for (int i = 0; i < 10000; i++) {
            digest.update(key, 0, key.length);
            digest.doFinal(key = new byte[32], 0);
        }
        var keyed = new ParametersWithSBox(new KeyParameter(key), sbox());
        var cipher = new GOST28147Engine();
        cipher.init(true, keyed);
        for (int i = 0; i < whole.length; i += 8)
            cipher.processBlock(whole, i, whole, i);
        var parameters = sequence(octets(mac(new GOST28147Mac(), keyed, plain)),
                                  octets(Arrays.copyOfRange(whole, plain.length, whole.length)));
        return sequence(sequence(oid(IIT + "1.2"), parameters), octets(Arrays.copyOf(whole, plain.length)));
    }

    private static ASN1Sequence pbes2(byte[] plain, Request request) throws Exception
    {
        boolean kalyna = request.has("kalyna");
        byte[] salt = Sm.random(32), iv = Sm.random(kalyna ? 32 : 8);
        var key = new KeyParameter(pbkdf2(salt, request));
        var cipher = kalyna ? new PaddedBufferedBlockCipher(new CBCBlockCipher(new DSTU7624Engine(256)))
                            : new BufferedBlockCipher(new CFBBlockCipher(new GOST28147Engine(), 64));
        cipher.init(true, new ParametersWithIV(kalyna ? key : new ParametersWithSBox(key, sbox()), iv));
        byte[] encrypted = new byte[cipher.getOutputSize(plain.length)];
        cipher.doFinal(encrypted, cipher.processBytes(plain, 0, plain.length, encrypted, 0));
        var prf = sequence(oid(UA + (kalyna ? "2.2.4" : "1.2")), DERNull.INSTANCE);
        var derivation = sequence(PKCSObjectIdentifiers.id_PBKDF2,
                                  sequence(octets(salt), new ASN1Integer(ITERATIONS), prf));
        var scheme = kalyna ? sequence(oid(UA + "1.3.5.2"), sequence(octets(iv)))
                            : sequence(oid(UA + "1.1.3"), sequence(octets(iv), octets(DKE)));
        return sequence(sequence(PKCSObjectIdentifiers.id_PBES2, sequence(derivation, scheme)),
                        octets(encrypted));
    }

    private static byte[] pbkdf2(byte[] salt, Request request) throws IOException
    {
        var password =
            new KeyParameter(request.has("kalyna") ? Arrays.copyOf(raw(request), 32) : raw(request));
        byte[] key = new byte[32],
               u = org.bouncycastle.util.Arrays.concatenate(salt, new byte[] {0, 0, 0, 1});
        for (int i = 0; i < ITERATIONS; i++) {
            u = mac(prf(request), password, u);
            for (int k = 0; k < key.length; k++)
                key[k] ^= u[k];
        }
        return key;
    }

    private static ASN1Sequence pkcs12(List<byte[]> keys, Request request) throws Exception
    {
        boolean kalyna = request.has("kalyna");
        var bags = new ASN1EncodableVector();
        for (byte[] key : keys)
            bags.add(new SafeBag(PKCSObjectIdentifiers.pkcs8ShroudedKeyBag, pbes2(key, request)));
        byte[] safes = sequence(data(new DERSequence(bags).getEncoded())).getEncoded(), salt = Sm.random(20);
        char[] password = request.has("narrow")
            ? new String(raw(request), StandardCharsets.ISO_8859_1).toCharArray()
            : text(request, "password");
        var generator =
            new PKCS12ParametersGenerator(kalyna ? new DSTU7564Digest(256) : new GOST3411Digest(sbox()));
        generator.init(PBEParametersGenerator.PKCS12PasswordToBytes(password), salt, ITERATIONS);
        var mac =
            new DigestInfo(new AlgorithmIdentifier(oid(UA + (kalyna ? "2.2.1" : "2.1")), DERNull.INSTANCE),
                           mac(prf(request), generator.generateDerivedMacParameters(256), safes));
        return sequence(new ASN1Integer(3), data(safes), new MacData(mac, salt, ITERATIONS));
    }

    /** The certificate is the chain of each key; without a key, it is a trusted one. */
    private static byte[] keystore(List<byte[]> keys, Request request) throws Exception
    {
        var store = KeyStore.getInstance(request.value("form", null));
        var out = new ByteArrayOutputStream();
        store.load(null, null);
        for (byte[] key : keys)
            store.setKeyEntry(
                "key " + store.size(), new EncodedKey(key),
                text(request, request.bytes("key-password") == null ? "password" : "key-password"),
                new java.security.cert.Certificate[] {request.cert()});
        if (keys.isEmpty())
            store.setCertificateEntry("trusted", request.cert());
        store.store(out, text(request, "password"));
        return out.toByteArray();
    }

    private static Mac prf(Request request)
    {
        return request.has("kalyna") ? new DSTU7564Mac(256) : new HMac(new GOST3411Digest(sbox()));
    }

    private static byte[] mac(Mac mac, CipherParameters key, byte[] data)
    {
        byte[] out = new byte[mac.getMacSize()];
        mac.init(key);
        mac.update(data, 0, data.length);
        mac.doFinal(out, 0);
        return out;
    }

    private static byte[] sbox()
    {
        byte[] nibbles = new byte[128];
        for (int i = 0; i < nibbles.length; i++)
            nibbles[i] = (byte)(DKE[i / 2] >> (i % 2 == 0 ? 4 : 0) & 15);
        return nibbles;
    }

    private static char[] text(Request request, String word)
    {
        return new String(request.bytes(word), StandardCharsets.UTF_8).toCharArray();
    }

    private static byte[] raw(Request request) throws IOException
    {
        return new String(text(request, "password"))
            .getBytes(request.has("cp1251") ? "windows-1251" : "UTF-8");
    }

    private static ContentInfo data(byte[] content)
    {
        return new ContentInfo(PKCSObjectIdentifiers.data, octets(content));
    }

    private static ASN1Sequence sequence(ASN1Encodable... parts)
    {
        return new DERSequence(parts);
    }

    private static ASN1OctetString octets(byte[] value)
    {
        return new DEROctetString(value);
    }

    private static ASN1ObjectIdentifier oid(String dotted)
    {
        return new ASN1ObjectIdentifier(dotted);
    }
}
