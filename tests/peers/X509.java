import java.io.*;
import java.math.BigInteger;
import java.security.*;
import java.security.spec.ECGenParameterSpec;
import java.util.*;
import org.bouncycastle.asn1.*;
import org.bouncycastle.asn1.x500.X500Name;
import org.bouncycastle.asn1.x509.*;
import org.bouncycastle.cert.*;
import org.bouncycastle.jce.provider.BouncyCastleProvider;
import org.bouncycastle.operator.ContentSigner;

/**
 * Certificates, requests, CRLs and bare signatures under GOST and DSTU keys. The word for check-signature is
 * the signature's OID; those for hierarchy are that, the key's algorithm and its curve.
 */
class X509
{
    private static final long DAY = 86_400_000;

    static byte[] serve(String operation, byte[] input, String certPath, String extra, List<String> words)
        throws Exception
    {
        switch (operation) {
        case "x509-check" -> {
            var fields = ASN1Sequence.getInstance(input);
            check(fields.getObjectAt(0).toASN1Primitive().getEncoded(),
                  ASN1BitString.getInstance(fields.getObjectAt(2)).getOctets(), certPath,
                  AlgorithmIdentifier.getInstance(fields.getObjectAt(1)).getAlgorithm().getId());
        }
        case "x509-check-signature" -> check(input, BouncyCastle.read(extra), certPath, words.get(0));
        case "x509-hierarchy" -> {
            return hierarchy(input, words.get(0), words.get(1), words.get(2));
        }
        default -> throw new IllegalArgumentException(operation);
        }
        return new byte[0];
    }

    /** Bouncy Castle has Kupyna and DSTU 4145, but no signature that joins them. */
    private static void check(byte[] message, byte[] value, String certPath, String oid) throws Exception
    {
        var cert = Dstu.certificate(certPath);
        if (new ASN1ObjectIdentifier(oid).on(Dstu.UA.branch("3.6"))) {
            var hash = Dstu.Hash.find(each -> Dstu.UA.branch(each.signatureArcs()).getId().equals(oid));
            Dstu.check(Dstu.Key.of(cert), hash, message, Dstu.octets(value));
            return;
        }
        var verifier = java.security.Signature.getInstance(oid, "BC");
        verifier.initVerify(BouncyCastleProvider.getPublicKey(cert.getSubjectPublicKeyInfo()));
        verifier.update(message);
        Dstu.require(verifier.verify(value), "a wrong signature");
    }

    private static byte[] hierarchy(byte[] message, String oid, String algorithm, String curve)
        throws Exception
    {
        var generator = KeyPairGenerator.getInstance(algorithm, "BC");
        generator.initialize(new ECGenParameterSpec(curve));
        KeyPair root = generator.generateKeyPair(), user = generator.generateKeyPair();
        var signer = new Signer(oid, root.getPrivate(), new ByteArrayOutputStream());
        var name = new X500Name("CN=Bouncy Castle");
        Date from = new Date(System.currentTimeMillis() - DAY), to = new Date(from.getTime() + 30 * DAY);
        var all = new ASN1EncodableVector();

        for (int serial = 1; serial <= 3; serial++) {
            boolean top = serial == 1;
            var key = SubjectPublicKeyInfo.getInstance((top ? root : user).getPublic().getEncoded());
            all.add(new X509v3CertificateBuilder(name, BigInteger.valueOf(serial), from, to,
                                                 top ? name : new X500Name("CN=User"), key)
                        .addExtension(Extension.basicConstraints, true, new BasicConstraints(top))
                        .build(signer)
                        .toASN1Structure());
        }
        all.add(new X509v2CRLBuilder(name, from)
                    .setNextUpdate(to)
                    .addCRLEntry(BigInteger.valueOf(3), from, CRLReason.keyCompromise)
                    .build(signer)
                    .toASN1Structure());
        signer.held.write(message);
        all.add(new DEROctetString(signer.getSignature()));
        return new DERSequence(all).getEncoded();
    }

    /** The stock builder does not know the DSTU signatures by name. */
    private record Signer(String oid, PrivateKey key, ByteArrayOutputStream held) implements ContentSigner
    {
        public AlgorithmIdentifier getAlgorithmIdentifier()
        {
            return new AlgorithmIdentifier(new ASN1ObjectIdentifier(oid));
        }

        public OutputStream getOutputStream() { return held; }

        public byte[] getSignature()
        {
            try {
                var signer = java.security.Signature.getInstance(oid, "BC");
                signer.initSign(key);
                signer.update(held.toByteArray());
                held.reset();
                return signer.sign();
            } catch (GeneralSecurityException failure) {
                throw new IllegalStateException(failure);
            }
        }
    }
}
