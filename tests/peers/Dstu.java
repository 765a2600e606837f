import java.io.*;
import java.math.BigInteger;
import java.util.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.cms.*;
import org.bouncycastle.asn1.ess.*;
import org.bouncycastle.asn1.pkcs.PKCSObjectIdentifiers;
import org.bouncycastle.asn1.pkcs.PrivateKeyInfo;
import org.bouncycastle.asn1.ua.*;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.digests.*;
import org.bouncycastle.crypto.params.*;
import org.bouncycastle.crypto.signers.DSTU4145Signer;
import org.bouncycastle.math.ec.ECPoint;
import org.bouncycastle.util.Arrays;
import org.bouncycastle.util.BigIntegers;
import org.bouncycastle.util.io.pem.PemReader;

/**
 * Ukrainian keys and SignedData over Bouncy Castle's primitives, as its own CMS cannot verify them.
 *
 * Words for sign: detached; hash=kupyna256, 384 or 512; oid=ARCS (of the signature, under UA); nested (the
 * value in a second OCTET STRING); big-endian; key-dke (the content hashed under the key's DKE); default-dke
 * (the attributes hashed under no. 1); no-certificate-hash. DstuEnvelope.java lists the words for encrypt.
 */
class Dstu
{
    static final ASN1ObjectIdentifier UA = new ASN1ObjectIdentifier("1.2.804.2.1.1.1.1");
    static final byte[] DEFAULT_DKE = DSTU4145Params.getDefaultDKE();
    private static final ASN1ObjectIdentifier BIG_ENDIAN = UA.branch("3.1.1.1.1");

    record Hash(String name, String arcs, String signatureArcs)
    {
        static final List<Hash> ALL =
            List.of(new Hash("gost34311", "2.1", "3.1.1"), new Hash("kupyna256", "2.2.1", "3.6.1.1"),
                    new Hash("kupyna384", "2.2.2", "3.6.2.1"), new Hash("kupyna512", "2.2.3", "3.6.3.1"));
        static final Hash GOST = ALL.get(0), KUPYNA = ALL.get(1);

        static Hash find(java.util.function.Predicate<Hash> test)
        {
            return ALL.stream().filter(test).findFirst().orElseThrow();
        }

        AlgorithmIdentifier id()
        {
            return new AlgorithmIdentifier(UA.branch(arcs));
        }

        byte[] of(byte[] data, byte[] dke)
        {
            Digest digest = this == GOST ? new GOST3411Digest(sbox(dke))
                                         : new DSTU7564Digest(Integer.parseInt(name.substring(6)));
            byte[] value = new byte[digest.getDigestSize()];
            digest.update(data, 0, data.length);
            digest.doFinal(value, 0);
            return value;
        }
    }

    /** On a named curve. */
    record Key(ASN1ObjectIdentifier curve, byte[] dke, ECPoint point)
    {
        static Key of(AlgorithmIdentifier algorithm, ASN1BitString bits)
        {
            var fields = ASN1Sequence.getInstance(algorithm.getParameters());
            var curve = ASN1ObjectIdentifier.getInstance(fields.getObjectAt(0));
            byte[] x = octets(bits.getOctets());
            var point = DSTU4145PointEncoder.decodePoint(
                DSTU4145NamedCurves.getByOID(curve).getCurve(),
                algorithm.getAlgorithm().equals(BIG_ENDIAN) ? x : Arrays.reverse(x));
            return new Key(curve, fields.size() > 1 ? octets(fields.getObjectAt(1)) : DEFAULT_DKE, point);
        }

        static Key of(Certificate cert)
        {
            var info = cert.getSubjectPublicKeyInfo();
            return of(info.getAlgorithm(), info.getPublicKeyData());
        }

        ECDomainParameters domain()
        {
            return DSTU4145NamedCurves.getByOID(curve);
        }

        int half()
        {
            return (domain().getN().bitLength() + 7) / 8;
        }
    }

    static boolean owns(String certPath) throws IOException
    {
        return !certPath.isEmpty()
            && certificate(certPath).getSubjectPublicKeyInfo().getAlgorithm().getAlgorithm().on(UA);
    }

    /** `extra` is the detached content for verify, and else the key's file. */
    static byte[] serve(String operation, byte[] input, String certPath, String extra, List<String> words)
        throws Exception
    {
        var cert = certificate(certPath);
        var request = new Request(null, null, words);
        return switch (operation)
        {
            case "sign" -> sign(input, cert, privateKey(extra), request);
            case "verify" -> verify(input, cert, extra.isEmpty() ? null : BouncyCastle.read(extra));
            case "encrypt" -> DstuEnvelope.encrypt(input, cert, request);
            case "decrypt" -> DstuEnvelope.decrypt(input, cert, privateKey(extra));
            default -> throw new IllegalArgumentException(operation);
        };
    }

    private static byte[] sign(byte[] content, Certificate cert, BigInteger d, Request request)
        throws IOException
    {
        var key = Key.of(cert);
        var hash = Hash.find(each -> each.name.equals(request.value("hash", "gost34311")));
        byte[] dke = request.has("key-dke") ? key.dke : DEFAULT_DKE;
        var serial = new IssuerSerial(cert.getIssuer(), cert.getSerialNumber().getValue());
        var all = new ASN1Encodable[] {
            new org.bouncycastle.asn1.cms.Attribute(CMSAttributes.contentType,
                                                    new DERSet(CMSObjectIdentifiers.data)),
            new org.bouncycastle.asn1.cms.Attribute(CMSAttributes.messageDigest,
                                                    new DERSet(new DEROctetString(hash.of(content, dke)))),
            new org.bouncycastle.asn1.cms.Attribute(
                PKCSObjectIdentifiers.id_aa_signingCertificateV2,
                new DERSet(new SigningCertificateV2(
                    new ESSCertIDv2(hash.id(), hash.of(cert.getEncoded(), dke), serial))))};
        var attributes = new DERSet(java.util.Arrays.copyOf(all, request.has("no-certificate-hash") ? 2 : 3));

        var signer = new DSTU4145Signer();
        signer.init(true, new ECPrivateKeyParameters(d, key.domain()));
        var rs = signer.generateSignature(
            hash.of(attributes.getEncoded(), request.has("default-dke") ? DEFAULT_DKE : key.dke));
        byte[] value = Arrays.concatenate(BigIntegers.asUnsignedByteArray(key.half(), rs[1]),
                                          BigIntegers.asUnsignedByteArray(key.half(), rs[0]));
        value = request.has("big-endian") ? value : Arrays.reverse(value);
        value = request.has("nested") ? new DEROctetString(value).getEncoded() : value;

        var oid =
            request.has("big-endian") ? BIG_ENDIAN : UA.branch(request.value("oid", hash.signatureArcs));
        var info =
            new SignerInfo(new SignerIdentifier(new IssuerAndSerialNumber(cert)), hash.id(), attributes,
                           new AlgorithmIdentifier(oid), new DEROctetString(value), (ASN1Set)null);
        var inner = new ContentInfo(CMSObjectIdentifiers.data,
                                    request.has("detached") ? null : new DEROctetString(content));
        var signed = new SignedData(new DERSet(hash.id()), inner, new DERSet(cert), null, new DERSet(info));
        return new ContentInfo(CMSObjectIdentifiers.signedData, signed).getEncoded(ASN1Encoding.DER);
    }

    /**
     * Takes only what the Ukrainian peers all take: one signer, named by serial, with a bare value.
     */
    private static byte[] verify(byte[] cms, Certificate root, byte[] detached) throws IOException
    {
        var signed = SignedData.getInstance(ContentInfo.getInstance(cms).getContent());
        var info = SignerInfo.getInstance(signed.getSignerInfos().getObjectAt(0));
        var cert = named(info.getSID().getId(), signed.getCertificates());
        var hash = Hash.find(each -> each.id().equals(info.getDigestAlgorithm()));
        byte[] content = detached != null ? detached : octets(signed.getEncapContentInfo().getContent());
        var attributes = info.getAuthenticatedAttributes();
        var stated = new AttributeTable(attributes).get(CMSAttributes.messageDigest).getAttributeValues()[0];
        // UAPKI hashes no content as one block of zeros, which Bouncy Castle cannot be made to do.
        byte[] digest = content.length == 0 && hash == Hash.GOST
            ? HexFormat.of().parseHex("5df74e647fed52c1e941b26d546b8c689112f207eb8542965fdd9cd3083e5282")
            : hash.of(content, DEFAULT_DKE);

        require(Arrays.areEqual(octets(stated), digest), "another digest");
        require(info.getDigestEncryptionAlgorithm().equals(
                    new AlgorithmIdentifier(UA.branch(hash.signatureArcs))),
                "another signature algorithm");
        check(Key.of(cert), hash, attributes.getEncoded(), info.getEncryptedDigest().getOctets());
        check(Key.of(root),
              Hash.find(
                  each -> UA.branch(each.signatureArcs).equals(cert.getSignatureAlgorithm().getAlgorithm())),
              cert.getTBSCertificate().getEncoded(), octets(cert.getSignature().getOctets()));
        return content;
    }

    static void check(Key key, Hash hash, byte[] message, byte[] value)
    {
        var signer = new DSTU4145Signer();
        byte[] sr = Arrays.reverse(value);
        int half = key.half();
        require(value.length == 2 * half, "a signature of another size");
        signer.init(false, new ECPublicKeyParameters(key.point, key.domain()));
        require(signer.verifySignature(hash.of(message, key.dke), new BigInteger(1, sr, half, half),
                                       new BigInteger(1, sr, 0, half)),
                "a wrong signature");
    }

    static Certificate named(ASN1Encodable issuerAndSerial, ASN1Set certs)
    {
        for (var each : certs)
            if (new IssuerAndSerialNumber(Certificate.getInstance(each)).equals(issuerAndSerial))
                return Certificate.getInstance(each);
        throw new IllegalArgumentException("a certificate is missing");
    }

    static byte[] sbox(byte[] dke)
    {
        byte[] entries = new byte[2 * dke.length];
        for (int i = 0; i < entries.length; i++)
            entries[i] = (byte)(dke[i / 2] >> (i % 2 == 0 ? 4 : 0) & 15);
        return entries;
    }

    static byte[] octets(Object string)
    {
        return ASN1OctetString.getInstance(string).getOctets();
    }

    static void require(boolean condition, String fault)
    {
        if (!condition)
            throw new IllegalArgumentException(fault);
    }

    static Certificate certificate(String path) throws IOException
    {
        return Certificate.getInstance(pem(path));
    }

    static BigInteger privateKey(String path) throws IOException
    {
        return new BigInteger(
            1, Arrays.reverse(PrivateKeyInfo.getInstance(pem(path)).getPrivateKey().getOctets()));
    }

    private static byte[] pem(String path) throws IOException
    {
        try (var reader = new PemReader(new FileReader(path))) {
            return reader.readPemObject().getContent();
        }
    }
}
