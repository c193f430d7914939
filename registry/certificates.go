package registry

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// newTLSConfig trusts the system's authorities, which SSL_CERT_FILE can replace, and those in certDir
// or else in the host's usual directories.
func newTLSConfig(host, certDir string) (*tls.Config, error) {
	config := new(tls.Config)
	if certDir != "" {
		entries, err := os.ReadDir(certDir)
		if err != nil {
			return nil, err
		}
		return config, addCertificates(config, certDir, entries)
	}
	for _, parent := range []string{under(configHome(), "containers"), under(configHome(), "docker"), dockerHome(), "/etc/containers", "/etc/docker"} {
		dir := under(parent, "certs.d/"+host)
		entries, _ := os.ReadDir(dir) // most do not exist, and /etc/docker is often root's alone
		if err := addCertificates(config, dir, entries); err != nil {
			return nil, err
		}
	}
	return config, nil
}

func addCertificates(config *tls.Config, dir string, entries []os.DirEntry) error {
	for _, entry := range entries {
		switch path := filepath.Join(dir, entry.Name()); filepath.Ext(path) {
		case ".crt":
			if err := addAuthority(config, path); err != nil {
				return err
			}
		case ".cert":
			pair, err := tls.LoadX509KeyPair(path, strings.TrimSuffix(path, ".cert")+".key")
			if err != nil {
				return fmt.Errorf("%s: %w", path, err)
			}
			config.Certificates = append(config.Certificates, pair)
		}
	}
	return nil
}

func addAuthority(config *tls.Config, path string) error {
	text, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	if config.RootCAs == nil {
		if config.RootCAs, err = x509.SystemCertPool(); err != nil {
			config.RootCAs = x509.NewCertPool()
		}
	}
	if !config.RootCAs.AppendCertsFromPEM(text) {
		return fmt.Errorf("%s holds no certificate in PEM", path)
	}
	return nil
}
