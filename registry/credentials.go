package registry

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	oras "oras.land/oras-go/v2/registry"
	"oras.land/oras-go/v2/registry/remote/auth"
	"oras.land/oras-go/v2/registry/remote/credentials"
)

const loginAdvice = "docker login, podman login or skopeo login stores them"

// login finds the credentials for one repository, when the registry first asks for them.
type login struct {
	ref oras.Reference

	mu    sync.Mutex
	found auth.Credential
	file  string // where they were found
}

// credential is an auth.CredentialFunc.
func (l *login) credential(ctx context.Context, host string) (auth.Credential, error) {
	if host != l.ref.Host() {
		return auth.EmptyCredential, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.file != "" {
		return l.found, nil
	}
	for _, file := range authFiles() {
		found, err := l.lookIn(ctx, file)
		switch {
		case errors.Is(err, fs.ErrPermission): // another user's home, as after sudo or setpriv
		case err != nil:
			return auth.EmptyCredential, fmt.Errorf("%s: %w", file, err)
		case found != auth.EmptyCredential:
			l.found, l.file = found, file
			return found, nil
		}
	}
	return auth.EmptyCredential, nil
}

// origin returns the file that gave the credentials, or "" if none did.
func (l *login) origin() string {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.file
}

func (l *login) lookIn(ctx context.Context, file string) (auth.Credential, error) {
	entries, err := credentials.NewFileStore(file)
	if err != nil {
		return auth.EmptyCredential, err
	}
	// Podman can keep a login for a part of a registry. The longest match wins.
	for name := l.ref.Repository; name != "."; name = path.Dir(name) {
		found, err := entries.Get(ctx, l.ref.Registry+"/"+name)
		if err != nil || found != auth.EmptyCredential {
			return found, withoutSecret(err)
		}
	}
	withHelpers, err := credentials.NewStore(file, credentials.StoreOptions{})
	if err != nil {
		return auth.EmptyCredential, err
	}
	// Docker files its Hub under a URL, and Podman under the name.
	for _, key := range slices.Compact([]string{credentials.ServerAddressFromRegistry(l.ref.Registry), l.ref.Registry}) {
		found, err := withHelpers.Get(ctx, key)
		if err != nil || found != auth.EmptyCredential {
			return found, withoutSecret(err)
		}
	}
	return auth.EmptyCredential, nil
}

// withoutSecret replaces the error about a malformed entry, which quotes it. oras-go exports no
// value to match it by.
func withoutSecret(err error) error {
	if err != nil && strings.Contains(err.Error(), "auth field") {
		return errors.New("the registry's entry is not USER:PASSWORD in base64")
	}
	return err
}

// authFiles lists the files with logins, in Podman's order.
func authFiles() []string {
	podman := fmt.Sprintf("/run/containers/%d/auth.json", os.Getuid())
	return slices.DeleteFunc([]string{
		cmp.Or(os.Getenv("REGISTRY_AUTH_FILE"), under(os.Getenv("XDG_RUNTIME_DIR"), "containers/auth.json"), podman),
		under(configHome(), "containers/auth.json"),
		under(dockerHome(), "config.json"),
	}, func(file string) bool { return file == "" })
}

func configHome() string { return cmp.Or(os.Getenv("XDG_CONFIG_HOME"), under(home(), ".config")) }

func dockerHome() string { return cmp.Or(os.Getenv("DOCKER_CONFIG"), under(home(), ".docker")) }

func home() string {
	dir, _ := os.UserHomeDir() // a service may have none
	return dir
}

// under joins paths, unless dir is unknown.
func under(dir, name string) string {
	if dir == "" {
		return ""
	}
	return filepath.Join(dir, filepath.FromSlash(name))
}
