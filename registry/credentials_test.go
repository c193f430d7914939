package registry

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/base64"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mkimg/mkimg/test/ocitest"
)

func authFile(key, login string) string {
	return fmt.Sprintf(`{"auths":{%q:{"auth":%q}}}`, key, base64.StdEncoding.EncodeToString([]byte(login)))
}

// challenge answers a request that lacks the password, and reports whether it did.
func challenge(w http.ResponseWriter, r *http.Request) bool {
	if user, password, _ := r.BasicAuth(); user == "me" && password == "secret" {
		return false
	}
	w.Header().Set("WWW-Authenticate", `Basic realm="test"`)
	w.WriteHeader(http.StatusUnauthorized)
	return true
}

func TestCredentialsAreFoundWhereOtherToolsKeepThem(t *testing.T) {
	for _, place := range []struct{ variable, value, file, key string }{
		{"", "", ".docker/config.json", "HOST"},
		{"", "", ".docker/config.json", "https://HOST/v1/"},
		{"DOCKER_CONFIG", "elsewhere", "elsewhere/config.json", "HOST"},
		{"", "", "run/containers/auth.json", "HOST/team"},
		{"", "", ".config/containers/auth.json", "HOST"},
		{"REGISTRY_AUTH_FILE", "logins", "logins", "HOST"},
	} {
		f := newFixture(t)
		host := f.behind(t, challenge)
		if place.variable != "" {
			t.Setenv(place.variable, f.home+"/"+place.value)
		}
		write(t, f.home+"/"+place.file, authFile(strings.Replace(place.key, "HOST", host, 1), "me:secret"))
		must(t, f.pull(t, host+"/team/app:v1", plain))
	}
}

func TestCredentialHelper(t *testing.T) {
	f := newFixture(t)
	host := f.behind(t, challenge)
	write(t, f.home+"/bin/docker-credential-test", "#!/bin/sh\necho '{\"Username\":\"me\",\"Secret\":\"secret\"}'\n")
	t.Setenv("PATH", f.home+"/bin:"+os.Getenv("PATH"))
	write(t, f.home+"/.docker/config.json", fmt.Sprintf(`{"credHelpers":{%q:"test"}}`, host))
	must(t, f.pull(t, host+"/app:v1", plain))
}

func TestRefusalsSayWhyAndShowNoSecret(t *testing.T) {
	f := newFixture(t)
	host, file := f.behind(t, challenge), f.home+"/.docker/config.json"
	wantError(t, f.pull(t, host+"/app:v1", plain), "401", "no credentials for "+host)
	for login, want := range map[string]string{"me:hunter2": "401 Unauthorized to the credentials from", "hunter2": "not USER:PASSWORD"} {
		write(t, file, authFile(host, login))
		err := f.pull(t, host+"/app:v1", plain)
		wantError(t, err, want, file)
		equal(t, strings.Contains(err.Error(), "hunter2"), false)
	}
}

func TestTokens(t *testing.T) {
	f := newFixture(t)
	issuer := ocitest.Serve(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !challenge(w, r) && r.URL.Query().Get("scope") == "repository:app:pull" {
			_, _ = io.WriteString(w, `{"token":"granted"}`)
		}
	}))
	host := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("Authorization") == "Bearer granted" {
			return false
		}
		w.Header().Set("WWW-Authenticate", `Bearer realm="http://`+issuer+`/token",service="test"`)
		w.WriteHeader(http.StatusUnauthorized)
		return true
	})
	wantError(t, f.pull(t, host+"/app:v1", plain), "401", "no credentials")
	write(t, f.home+"/.docker/config.json", authFile(host, "me:secret"))
	must(t, f.pull(t, host+"/app:v1", plain))
}

// Go's own client would pass them on to another port of the same address.
func TestCredentialsFollowNoRedirect(t *testing.T) {
	for _, storageAsks := range []bool{false, true} {
		f := newFixture(t)
		var leaked atomic.Bool
		storage := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
			leaked.CompareAndSwap(false, r.Header.Get("Authorization") != "")
			return storageAsks && challenge(w, r)
		})
		host := f.behind(t, func(w http.ResponseWriter, r *http.Request) bool {
			if challenge(w, r) {
				return true
			}
			if f.asksForBase(r) {
				http.Redirect(w, r, "http://"+storage+r.URL.Path, http.StatusTemporaryRedirect)
			}
			return f.asksForBase(r)
		})
		write(t, f.home+"/.docker/config.json", authFile(host, "me:secret"))
		equal(t, f.pull(t, host+"/app:v1", plain) != nil, storageAsks)
		equal(t, leaked.Load(), false)
	}
}

func TestPrivateAuthorities(t *testing.T) {
	f := newFixture(t)
	unencrypted := ocitest.Serve(t, f)
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if strings.Contains(r.URL.Path, "/moved/") {
			http.Redirect(w, r, "http://"+unencrypted+r.URL.Path, http.StatusFound)
			return
		}
		f.ServeHTTP(w, r)
	}))
	server.EnableHTTP2, server.Config.ErrorLog = true, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	host := server.Listener.Addr().String()
	authority := string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}))

	wantError(t, f.pull(t, host+"/app:v1", Options{}), "unknown authority", "Options.CertDir")
	write(t, f.home+"/own/ca.crt", authority)
	must(t, f.pull(t, host+"/app:v1", Options{CertDir: f.home + "/own"}))
	write(t, f.home+"/.config/containers/certs.d/"+host+"/ca.crt", authority)
	must(t, f.pull(t, host+"/app:v1", Options{}))
	wantError(t, f.pull(t, host+"/moved/app:v1", Options{}), "from HTTPS to plain HTTP")

	write(t, f.home+"/own/ca.crt", "nothing")
	_, err := Open(host+"/app", Options{CertDir: f.home + "/own"})
	wantError(t, err, "ca.crt holds no certificate")
}

func TestClientCertificates(t *testing.T) {
	f := newFixture(t)
	server := httptest.NewUnstartedServer(f)
	server.TLS, server.Config.ErrorLog = &tls.Config{ClientAuth: tls.RequireAnyClientCert}, log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	key, err := x509.MarshalPKCS8PrivateKey(server.TLS.Certificates[0].PrivateKey)
	must(t, err)
	save := func(name, kind string, data []byte) {
		write(t, f.home+"/"+name, string(pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: data})))
	}
	app, options := server.Listener.Addr().String()+"/app:v1", Options{CertDir: f.home}
	save("ca.crt", "CERTIFICATE", server.Certificate().Raw)
	equal(t, f.pull(t, app, options) != nil, true)
	save("me.cert", "CERTIFICATE", server.Certificate().Raw)
	save("me.key", "PRIVATE KEY", key)
	must(t, f.pull(t, app, options))
}
