package verity

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/sha256"
	"crypto/x509/pkix"
	"encoding/asn1"
	"encoding/hex"
	"math/big"
)

// The structures of PKCS #7 (RFC 2315) for a detached signature without certificates or attributes.
type (
	contentInfo struct {
		Type    asn1.ObjectIdentifier
		Content signedData `asn1:"explicit,tag:0"`
	}
	signedData struct {
		Version          int
		DigestAlgorithms []pkix.AlgorithmIdentifier `asn1:"set"`
		Content          struct{ Type asn1.ObjectIdentifier }
		Signers          []signerInfo `asn1:"set"`
	}
	signerInfo struct {
		Version            int
		Certificate        issuerAndSerial
		DigestAlgorithm    pkix.AlgorithmIdentifier
		SignatureAlgorithm pkix.AlgorithmIdentifier
		Signature          []byte
	}
	issuerAndSerial struct {
		Issuer asn1.RawValue
		Serial *big.Int
	}
)

var (
	oidData       = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 1}
	oidSignedData = asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 7, 2}

	algorithmSHA256 = pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{2, 16, 840, 1, 101, 3, 4, 2, 1}, Parameters: asn1.NullRawValue}
	algorithmRSA    = pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 113549, 1, 1, 1}, Parameters: asn1.NullRawValue}
	algorithmECDSA  = pkix.AlgorithmIdentifier{Algorithm: asn1.ObjectIdentifier{1, 2, 840, 10045, 4, 3, 2}} // with SHA-256
)

// Sign returns the signature of a root hash, in DER. What Linux and systemd check is the hash as
// lower-case hex, without a newline. The same key and hash give the same bytes.
func (s *Signer) Sign(root []byte) ([]byte, error) {
	digest := sha256.Sum256(hex.AppendEncode(nil, root))
	// Without a source of randomness, ECDSA derives its nonce from the key and the digest (RFC 6979).
	signature, err := s.key.Sign(nil, digest[:], crypto.SHA256)
	if err != nil {
		return nil, err
	}
	signer := signerInfo{
		Version:         1,
		Certificate:     issuerAndSerial{asn1.RawValue{FullBytes: s.certificate.RawIssuer}, s.certificate.SerialNumber},
		DigestAlgorithm: algorithmSHA256, SignatureAlgorithm: algorithmRSA, Signature: signature,
	}
	if _, ok := s.key.(*ecdsa.PrivateKey); ok {
		signer.SignatureAlgorithm = algorithmECDSA
	}
	signed := signedData{Version: 1, DigestAlgorithms: []pkix.AlgorithmIdentifier{algorithmSHA256}, Signers: []signerInfo{signer}}
	signed.Content.Type = oidData
	return asn1.Marshal(contentInfo{oidSignedData, signed})
}
