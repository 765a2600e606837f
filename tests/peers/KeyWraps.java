import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cryptopro.*;
import org.bouncycastle.asn1.rosstandart.RosstandartObjectIdentifiers;
import org.bouncycastle.asn1.x509.AlgorithmIdentifier;
import org.bouncycastle.crypto.*;
import org.bouncycastle.crypto.engines.*;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.jcajce.spec.GOST28147WrapParameterSpec;
import org.bouncycastle.util.Arrays;

/** Bouncy Castle's key wraps, by their AlgorithmIdentifier. */
class KeyWraps
{
    private static final String AES_128_WRAP = "2.16.840.1.101.3.4.1.5";
    private static final String AES_256_WRAP = "2.16.840.1.101.3.4.1.45";
    private static final String SM4_WRAP = "1.2.156.10197.1.104.11", SM4_CBC = "1.2.156.10197.1.104.2";
    private static final String GOST_PLAIN = "1.2.643.2.2.13.0", GOST_CRYPTOPRO = "1.2.643.2.2.13.1";
    private static final String PWRI_KEK = "1.2.840.113549.1.9.16.3.9";
    static final AlgorithmIdentifier SM4 = Containers.identifier(SM4_WRAP);
    static final AlgorithmIdentifier AES_128 = Containers.identifier(AES_128_WRAP);
    static final AlgorithmIdentifier AES_256 = Containers.identifier(AES_256_WRAP);

    static AlgorithmIdentifier gost(boolean plain)
    {
        var sbox = RosstandartObjectIdentifiers.id_tc26_gost_28147_param_Z;
        return new AlgorithmIdentifier(new ASN1ObjectIdentifier(plain ? GOST_PLAIN : GOST_CRYPTOPRO),
                                       new Gost2814789KeyWrapParameters(sbox, Sm.random(8)));
    }

    static AlgorithmIdentifier sm4ForPassword()
    {
        var iv = new DEROctetString(Sm.random(16));
        return new AlgorithmIdentifier(new ASN1ObjectIdentifier(PWRI_KEK),
                                       new AlgorithmIdentifier(new ASN1ObjectIdentifier(SM4_CBC), iv));
    }

    static byte[] wrap(AlgorithmIdentifier algorithm, byte[] kek, byte[] key) throws Exception
    {
        byte[] raw = engine(true, algorithm, kek).wrap(key, 0, key.length);
        if (!isGost(algorithm))
            return raw;
        return new Gost2814789EncryptedKey(Arrays.copyOf(raw, 32), Arrays.copyOfRange(raw, 32, 36))
            .getEncoded();
    }

    static byte[] unwrap(AlgorithmIdentifier algorithm, byte[] kek, byte[] wrapped) throws Exception
    {
        if (isGost(algorithm)) {
            var fields = Gost2814789EncryptedKey.getInstance(wrapped);
            wrapped = Arrays.concatenate(fields.getEncryptedKey(), fields.getMacKey());
        }
        return engine(false, algorithm, kek).unwrap(wrapped, 0, wrapped.length);
    }

    private static Wrapper engine(boolean wrap, AlgorithmIdentifier algorithm, byte[] kek)
    {
        Wrapper engine = switch (algorithm.getAlgorithm().getId()) {
            case AES_128_WRAP, AES_256_WRAP -> new AESWrapEngine();
            case SM4_WRAP -> new RFC3394WrapEngine(new SM4Engine());
            case PWRI_KEK -> new RFC3211WrapEngine(new SM4Engine());
            case GOST_PLAIN -> new GOST28147WrapEngine();
            case GOST_CRYPTOPRO -> new CryptoProWrapEngine();
            default -> throw new IllegalArgumentException("unknown key wrap");
        };
        engine.init(wrap, parameters(algorithm, new KeyParameter(kek)));
        return engine;
    }

    private static CipherParameters parameters(AlgorithmIdentifier algorithm, KeyParameter kek)
    {
        if (isGost(algorithm)) {
            var stated = Gost2814789KeyWrapParameters.getInstance(algorithm.getParameters());
            var spec = new GOST28147WrapParameterSpec(stated.getEncryptionParamSet(), stated.getUkm());
            return new ParametersWithUKM(new ParametersWithSBox(kek, spec.getSBox()), spec.getUKM());
        }
        if (!algorithm.getAlgorithm().getId().equals(PWRI_KEK))
            return kek;
        var cipher = AlgorithmIdentifier.getInstance(algorithm.getParameters());
        if (!cipher.getAlgorithm().getId().equals(SM4_CBC))
            throw new IllegalArgumentException("not SM4-CBC");
        return new ParametersWithIV(kek, Sm.octets(cipher.getParameters()));
    }

    private static boolean isGost(AlgorithmIdentifier algorithm)
    {
        return algorithm.getAlgorithm().on(CryptoProObjectIdentifiers.GOST_id);
    }
}
