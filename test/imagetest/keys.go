package imagetest

import (
	"path/filepath"
	"testing"
)

// SigningKey has openssl make a key and its self-signed certificate, and returns their paths.
// kind is "rsa" or a curve such as "P-256".
func SigningKey(t testing.TB, kind string) (key, certificate string) {
	t.Helper()
	dir := t.TempDir()
	key, certificate = filepath.Join(dir, "signer.key"), filepath.Join(dir, "signer.crt")
	choice := []string{"-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:" + kind}
	if kind == "rsa" {
		choice = []string{"-newkey", "rsa:2048"}
	}
	Run(t, "openssl", append([]string{"req", "-x509", "-noenc", "-subj", "/CN=" + kind, "-keyout", key, "-out", certificate}, choice...)...)
	return key, certificate
}
