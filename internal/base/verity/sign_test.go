package verity

import (
	"bytes"
	"encoding/hex"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
)

func TestSignaturesPassOpenSSL(t *testing.T) {
	root := bytes.Repeat([]byte{0xab}, 32)
	message := save(t, hex.AppendEncode(nil, root))
	for _, kind := range []string{"rsa", "P-256", "P-384"} {
		key, certificate := imagetest.SigningKey(t, kind)
		signature := must(must(LoadSigner(key, certificate)).Sign(root))
		imagetest.Run(t, "openssl", "smime", "-verify", "-binary", "-inform", "der", "-in", save(t, signature), "-content", message,
			"-certfile", certificate, "-CAfile", certificate, "-purpose", "any")
		if kind == "rsa" && !bytes.Equal(signature, imagetest.Run(t, "openssl", "smime", "-sign", "-nocerts", "-noattr", "-binary",
			"-in", message, "-inkey", key, "-signer", certificate, "-outform", "der")) {
			t.Error("an RSA signature is not openssl's")
		}
		// One file from Windows, with another certificate first and the key in its older form.
		_, other := imagetest.SigningKey(t, "P-256")
		text := slices.Concat(must(os.ReadFile(other)), imagetest.Run(t, "openssl", "pkey", "-traditional", "-in", key), must(os.ReadFile(certificate)))
		both := save(t, append([]byte("\ufeff"), bytes.ReplaceAll(text, []byte("\n"), []byte("\r\n"))...))
		if again := must(must(LoadSigner(both, both)).Sign(root)); !bytes.Equal(again, signature) {
			t.Errorf("%s: a second signature differs", kind)
		}
	}
}

func TestWrongKeysAreRefusedWithoutBeingQuoted(t *testing.T) {
	key, certificate := imagetest.SigningKey(t, "P-256")
	otherKey, _ := imagetest.SigningKey(t, "P-256")
	text := string(must(os.ReadFile(key)))
	secret := strings.Split(text, "\n")[1]
	for _, row := range []struct{ key, certificate, want string }{
		{otherKey, certificate, "does not match"},
		{certificate, key, "no private key"},
		{key, key, "no valid X.509 certificate"},
		{text, certificate, "not its content"},
		{key, text, "not its content"},
		{save(t, []byte(strings.Replace(text, secret[:8], "AAAAAAAA", 1))), certificate, "damaged"},
		{save(t, imagetest.Run(t, "openssl", "pkey", "-in", key, "-aes128", "-passout", "pass:word")), certificate, "encrypted"},
		{save(t, imagetest.Run(t, "openssl", "genpkey", "-algorithm", "ed25519")), certificate, "neither RSA nor ECDSA"},
		{save(t, make([]byte, maxKeyFile+1)), certificate, "larger than"},
		{filepath.Join(t.TempDir(), "none"), certificate, "none"},
	} {
		_, err := LoadSigner(row.key, row.certificate)
		if err == nil || !strings.Contains(err.Error(), row.want) || strings.Contains(err.Error(), secret[10:30]) {
			t.Errorf("got %v, want %q", err, row.want)
		}
	}
}

func FuzzKeyFile(f *testing.F) {
	f.Add(must(os.ReadFile("../../../testdata/released/1-sealed/signer.crt")))
	f.Add([]byte("-----BEGIN EC PRIVATE KEY-----\nMAMCAQE=\n-----END EC PRIVATE KEY-----\n"))
	f.Fuzz(func(t *testing.T, file []byte) {
		parseCertificates(file)
		if key, err := parseKey(file); (key == nil) == (err == nil) {
			t.Errorf("a key of type %T, and the error %v", key, err)
		}
	})
}
