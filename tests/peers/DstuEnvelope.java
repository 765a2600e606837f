import java.io.IOException;
import java.math.BigInteger;
import java.security.SecureRandom;
import java.util.HexFormat;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.cms.ecc.ECCCMSSharedInfo;
import org.bouncycastle.asn1.ua.DSTU4145PointEncoder;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.asn1.x509.Certificate;
import org.bouncycastle.crypto.*;
import org.bouncycastle.crypto.engines.*;
import org.bouncycastle.crypto.macs.*;
import org.bouncycastle.crypto.modes.*;
import org.bouncycastle.crypto.paddings.PaddedBufferedBlockCipher;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.util.Arrays;
import org.bouncycastle.util.BigIntegers;

/**
 * Ukrainian EnvelopedData over Bouncy Castle's primitives.
 *
 * Words for encrypt: kalyna; counter or cbc (the content's mode); plain (no cofactor); no-ukm; no-curve (NULL
 * parameters in the originator's key); zeros=N (the shared x starts with exactly N zero bytes); key-dke (the
 * content under the recipient's DKE); no-dke; originator-key=FILE with originator-cert=FILE (static).
 */
class DstuEnvelope
{
    private static final ASN1ObjectIdentifier UA = Dstu.UA;

    /** The block cipher of a suite. */
    private record Suite(boolean kalyna, byte[] dke)
    {
        int block()
        {
            return kalyna ? 32 : 8;
        }

        BlockCipher engine()
        {
            return kalyna ? new DSTU7624Engine(256) : new GOST28147Engine();
        }

        CipherParameters keyed(byte[] key)
        {
            return kalyna ? new KeyParameter(key)
                          : new ParametersWithSBox(new KeyParameter(key), Dstu.sbox(dke));
        }

        AlgorithmIdentifier wrapId()
        {
            return new AlgorithmIdentifier(UA.branch(kalyna ? "1.3.11" : "1.1.5"), DERNull.INSTANCE);
        }

        /** Kalyna's short last block takes the end of the key stream. */
        byte[] cfb(boolean encrypt, byte[] key, byte[] iv, byte[] in)
        {
            var engine = engine();
            byte[] out = new byte[in.length], stream = new byte[block()], feedback = iv;
            engine.init(true, keyed(key));
            for (int at = 0; at < in.length; at += block()) {
                int size = Math.min(block(), in.length - at);
                engine.processBlock(feedback, 0, stream, 0);
                for (int i = 0; i < size; i++)
                    out[at + i] = (byte)(in[at + i] ^ stream[i + (kalyna ? block() - size : 0)]);
                feedback = Arrays.copyOfRange(encrypt ? out : in, at, at + size);
            }
            return out;
        }

        byte[] checkValue(byte[] kek, byte[] key)
        {
            Mac mac = kalyna ? new DSTU7624Mac(256, 256) : new GOST28147Mac();
            byte[] value = new byte[mac.getMacSize()];
            mac.init(keyed(kek));
            mac.update(key, 0, key.length);
            mac.doFinal(value, 0);
            return value;
        }

        byte[] fixedIv()
        {
            return HexFormat.of().parseHex(
                kalyna ? "6973271d6e611d06616715046c65504c2020004f6d68011f65610c0c73734714"
                       : "4adda22c79e82105");
        }

        byte[] wrap(byte[] kek, byte[] key)
        {
            byte[] iv = Sm.random(block());
            byte[] inner = cfb(true, kek, iv, Arrays.concatenate(key, checkValue(kek, key)));
            return cfb(true, kek, fixedIv(), Arrays.reverse(Arrays.concatenate(iv, inner)));
        }

        byte[] unwrap(byte[] kek, byte[] wrapped)
        {
            byte[] outer = Arrays.reverse(cfb(false, kek, fixedIv(), wrapped));
            byte[] inner = cfb(false, kek, Arrays.copyOf(outer, block()),
                               Arrays.copyOfRange(outer, block(), outer.length));
            byte[] key = Arrays.copyOf(inner, 32);
            Dstu.require(Arrays.areEqual(inner, Arrays.concatenate(key, checkValue(kek, key))),
                         "a wrong key");
            return key;
        }

        byte[] kek(byte[] shared, byte[] ukm) throws IOException
        {
            byte[] x = kalyna ? shared : BigIntegers.asUnsignedByteArray(new BigInteger(1, shared));
            var info = new ECCCMSSharedInfo(wrapId(), ukm, new byte[] {0, 0, 1, 0});
            return (kalyna ? Dstu.Hash.KUPYNA : Dstu.Hash.GOST)
                .of(Arrays.concatenate(x, new byte[] {0, 0, 0, 1}, info.getEncoded()), Dstu.DEFAULT_DKE);
        }
    }

    private static byte[] agree(BigInteger d, Dstu.Key peer, boolean cofactor)
    {
        ECPoint shared = peer.point().multiply(cofactor ? d.multiply(peer.domain().getH()) : d);
        return shared.normalize().getAffineXCoord().getEncoded();
    }

    private static BigInteger ephemeral(Dstu.Key peer, Request request)
    {
        for (var random = new SecureRandom();;) {
            var d = BigIntegers.createRandomInRange(BigInteger.TWO,
                                                    peer.domain().getN().subtract(BigInteger.ONE), random);
            byte[] x = agree(d, peer, !request.has("plain"));
            String zeros = "" + (x.length - BigIntegers.getUnsignedByteLength(new BigInteger(1, x)));
            if (request.value("zeros", zeros).equals(zeros))
                return d;
        }
    }

    private static OriginatorIdentifierOrKey originator(BigInteger d, Dstu.Key peer, Request request)
        throws IOException
    {
        if (request.value("originator-cert", null) != null)
            return new OriginatorIdentifierOrKey(
                new IssuerAndSerialNumber(Dstu.certificate(request.value("originator-cert", null))));
        byte[] x = DSTU4145PointEncoder.encodePoint(peer.domain().getG().multiply(d).negate());
        var algorithm = new AlgorithmIdentifier(
            UA.branch("3.1.1"), request.has("no-curve") ? DERNull.INSTANCE : new DERSequence(peer.curve()));
        return new OriginatorIdentifierOrKey(
            new OriginatorPublicKey(algorithm, new DEROctetString(Arrays.reverse(x)).getEncoded()));
    }

    private static EncryptedContentInfo encryptContent(byte[] content, byte[] key, Suite suite,
                                                       Request request) throws InvalidCipherTextException
    {
        byte[] iv = Sm.random(suite.block()), encrypted = suite.cfb(true, key, iv, content);
        String arcs = suite.kalyna ? "1.3.3.2" : "1.1.3";
        if (request.has("counter") || request.has("cbc")) {
            var cipher = suite.kalyna ? new PaddedBufferedBlockCipher(new CBCBlockCipher(suite.engine()))
                                      : new BufferedBlockCipher(new GOFBBlockCipher(suite.engine()));
            cipher.init(true, new ParametersWithIV(suite.keyed(key), iv));
            encrypted = new byte[cipher.getOutputSize(content.length)];
            cipher.doFinal(encrypted, cipher.processBytes(content, 0, content.length, encrypted, 0));
            arcs = suite.kalyna ? "1.3.5.2" : "1.1.2";
        }
        var parameters = new ASN1EncodableVector();
        parameters.add(new DEROctetString(iv));
        if (!suite.kalyna && !request.has("no-dke"))
            parameters.add(new DEROctetString(suite.dke));
        return new EncryptedContentInfo(CMSObjectIdentifiers.data,
                                        new AlgorithmIdentifier(UA.branch(arcs), new DERSequence(parameters)),
                                        new DEROctetString(encrypted));
    }

    static byte[] encrypt(byte[] content, Certificate cert, Request request) throws Exception
    {
        var peer = Dstu.Key.of(cert);
        var suite = new Suite(request.has("kalyna"), peer.dke());
        String keyFile = request.value("originator-key", null);
        var d = keyFile == null ? ephemeral(peer, request) : Dstu.privateKey(keyFile);
        byte[] key = Sm.random(32), ukm = request.has("no-ukm") ? null : Sm.random(64);
        byte[] wrapped = suite.wrap(suite.kek(agree(d, peer, !request.has("plain")), ukm), key);
        var scheme = UA.branch("3." + ((suite.kalyna ? 7 : 4) + (request.has("plain") ? 1 : 0)));
        var entry = new RecipientEncryptedKey(
            new KeyAgreeRecipientIdentifier(new IssuerAndSerialNumber(cert)), new DEROctetString(wrapped));
        var kari = new KeyAgreeRecipientInfo(
            originator(d, peer, request), ukm == null ? null : new DEROctetString(ukm),
            new AlgorithmIdentifier(scheme, suite.wrapId()), new DERSequence(entry));
        var inner = encryptContent(content, key,
                                   request.has("key-dke") ? suite : new Suite(suite.kalyna, Dstu.DEFAULT_DKE),
                                   request);
        var envelope = new EnvelopedData(null, new DERSet(new RecipientInfo(kari)), inner, (ASN1Set)null);
        return new ContentInfo(CMSObjectIdentifiers.envelopedData, envelope).getEncoded(ASN1Encoding.DER);
    }

    /** Takes only what the Ukrainian peers all take: the cofactor, a curve, a UKM, and a DKE spelt out. */
    static byte[] decrypt(byte[] cms, Certificate cert, BigInteger d) throws IOException
    {
        var envelope = EnvelopedData.getInstance(ContentInfo.getInstance(cms).getContent());
        var inner = envelope.getEncryptedContentInfo();
        var cipher = inner.getContentEncryptionAlgorithm();
        var parameters = ASN1Sequence.getInstance(cipher.getParameters());
        var suite = new Suite(cipher.getAlgorithm().equals(UA.branch("1.3.3.2")), Dstu.Key.of(cert).dke());
        for (var each : envelope.getRecipientInfos()) {
            var kari = KeyAgreeRecipientInfo.getInstance(RecipientInfo.getInstance(each).getInfo());
            var entry = RecipientEncryptedKey.getInstance(kari.getRecipientEncryptedKeys().getObjectAt(0));
            if (!new IssuerAndSerialNumber(cert).equals(entry.getIdentifier().getIssuerAndSerialNumber()))
                continue;
            Dstu.require(kari.getKeyEncryptionAlgorithm().equals(new AlgorithmIdentifier(
                             UA.branch(suite.kalyna ? "3.7" : "3.4"), suite.wrapId())),
                         "another key agreement");
            var stated = kari.getOriginator().getOriginatorKey();
            var peer = stated != null
                ? Dstu.Key.of(stated.getAlgorithm(), stated.getPublicKey())
                : Dstu.Key.of(Dstu.named(kari.getOriginator().getIssuerAndSerialNumber(),
                                         envelope.getOriginatorInfo().getCertificates()));
            byte[] key =
                suite.unwrap(suite.kek(agree(d, peer, true), kari.getUserKeyingMaterial().getOctets()),
                             entry.getEncryptedKey().getOctets());
            return new Suite(suite.kalyna, suite.kalyna ? null : Dstu.octets(parameters.getObjectAt(1)))
                .cfb(false, key, Dstu.octets(parameters.getObjectAt(0)),
                     inner.getEncryptedContent().getOctets());
        }
        throw new IllegalArgumentException("not a recipient");
    }
}
