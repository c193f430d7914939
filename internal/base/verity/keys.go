package verity

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"strings"
)

// No error of this file quotes a key file's content, or wraps the error of a parser that might.

// maxKeyFile bounds a key or certificate file.
const maxKeyFile = 1 << 20

// A Signer signs root hashes.
type Signer struct {
	key         crypto.Signer
	certificate *x509.Certificate
}

// LoadSigner reads an RSA or ECDSA key and its certificate, in PEM. The two may be one file, and
// the certificate may be one of several.
func LoadSigner(keyPath, certificatePath string) (*Signer, error) {
	keyFile, err := readKeyFile("signing key", keyPath)
	if err != nil {
		return nil, err
	}
	certificateFile := keyFile // a pipe can be read only once
	if certificatePath != keyPath {
		if certificateFile, err = readKeyFile("certificate", certificatePath); err != nil {
			return nil, err
		}
	}
	key, err := parseKey(keyFile)
	if err != nil {
		return nil, fmt.Errorf("the signing key %s: %w", keyPath, err)
	}
	certificates := parseCertificates(certificateFile)
	if len(certificates) == 0 {
		return nil, fmt.Errorf("the certificate %s: it holds no valid X.509 certificate in PEM or DER", certificatePath)
	}
	for _, certificate := range certificates {
		if !key.Public().(interface{ Equal(crypto.PublicKey) bool }).Equal(certificate.PublicKey) {
			continue
		}
		s := &Signer{key, certificate}
		// A key that is too short, say, must fail now and not after the build.
		if _, err := s.Sign(nil); err != nil {
			return nil, fmt.Errorf("the signing key %s: %w", keyPath, err)
		}
		return s, nil
	}
	return nil, fmt.Errorf("the signing key %s does not match the certificate %s", keyPath, certificatePath)
}

func readKeyFile(role, path string) ([]byte, error) {
	if strings.Contains(path, "-----") || strings.Contains(path, "\n") {
		return nil, fmt.Errorf("the %s: give the path of a file, not its content", role)
	}
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("the %s: %w", role, err)
	}
	defer file.Close()
	content, err := io.ReadAll(io.LimitReader(file, maxKeyFile+1))
	if err != nil {
		return nil, fmt.Errorf("the %s: %w", role, err)
	}
	if len(content) > maxKeyFile {
		return nil, fmt.Errorf("the %s %s: it is larger than 1 MiB", role, path)
	}
	return bytes.TrimPrefix(content, []byte("\ufeff")), nil
}

func pemBlocks(text []byte) iter.Seq[*pem.Block] {
	return func(yield func(*pem.Block) bool) {
		block, rest := pem.Decode(text)
		for block != nil && yield(block) {
			block, rest = pem.Decode(rest)
		}
	}
}

func parseKey(text []byte) (crypto.Signer, error) {
	for block := range pemBlocks(text) {
		var key crypto.PrivateKey
		var err error
		switch {
		case block.Type == "ENCRYPTED PRIVATE KEY" || block.Headers["DEK-Info"] != "":
			return nil, errors.New("it is encrypted; decrypt it on the way, as in <(openssl pkey -in KEY)")
		case block.Type == "PRIVATE KEY":
			key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
		case block.Type == "RSA PRIVATE KEY":
			key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
		case block.Type == "EC PRIVATE KEY":
			key, err = x509.ParseECPrivateKey(block.Bytes)
		default:
			continue
		}
		if err != nil {
			return nil, errors.New("it is damaged, or of a kind other than RSA and ECDSA on a NIST curve")
		}
		switch key.(type) {
		case *rsa.PrivateKey, *ecdsa.PrivateKey:
			return key.(crypto.Signer), nil
		}
		return nil, errors.New("it is neither RSA nor ECDSA")
	}
	return nil, errors.New("it holds no private key in PEM")
}

func parseCertificates(file []byte) (certificates []*x509.Certificate) {
	add := func(der []byte) {
		if certificate, err := x509.ParseCertificate(der); err == nil {
			certificates = append(certificates, certificate)
		}
	}
	add(file)
	for block := range pemBlocks(file) {
		add(block.Bytes)
	}
	return certificates
}
