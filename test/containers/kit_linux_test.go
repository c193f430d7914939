package containers

import (
	"bytes"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/ocitest"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

const nobody = 65534

// user is nobody, with a home of its own and nothing else in its environment.
type user struct {
	t    *testing.T
	home string
	env  []string
}

func newUser(t *testing.T) *user {
	if os.Getenv("MKIMG_CONTAINERS") != "1" {
		t.Skip("scripts/containers runs it")
	}
	home, err := os.MkdirTemp("", "nobody") //nolint:usetesting // the parent of t.TempDir is root's alone
	must(t, err)
	t.Cleanup(func() { must(t, os.RemoveAll(home)) })
	must(t, os.Chown(home, nobody, nobody))
	return &user{t, home, []string{"HOME=" + home, "XDG_RUNTIME_DIR=" + home, "PATH=" + os.Getenv("PATH")}}
}

// try runs a command line, and returns all that it printed.
func (u *user) try(format string, args ...any) (string, error) {
	words := strings.Fields(fmt.Sprintf(format, args...))
	command := exec.Command(words[0], words[1:]...)
	command.Dir, command.Env = u.home, u.env
	command.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	output, err := command.CombinedOutput()
	return string(output), err
}

func (u *user) run(format string, args ...any) string {
	u.t.Helper()
	output, err := u.try(format, args...)
	if err != nil {
		u.t.Fatalf("%s: %v\n%s", fmt.Sprintf(format, args...), err, output)
	}
	return output
}

func (u *user) fails(want, format string, args ...any) {
	u.t.Helper()
	if output, err := u.try(format, args...); err == nil || !strings.Contains(output, want) {
		u.t.Fatalf("%s: got %v and %q, want a failure with %q", fmt.Sprintf(format, args...), err, output, want)
	}
}

// sample puts an image of awkward layers at oci:sample:v1 in the user's home, and returns the tree
// that umoci unpacks from it.
func (u *user) sample() imagetest.Snapshot {
	t := u.t
	layout := ocitest.Stack(t,
		ocitest.Layer("./", "etc/ private", "etc/motd=hello", "etc/old=1", "usr/", "usr/lib/", "usr/lib/c.so="+strings.Repeat("library ", 1e5),
			"lib->usr/lib", "bin/", "bin/sh=shell", "bin/ls=>bin/sh", "bin/rm=>bin/sh", "var/", "var/cache/", "var/cache/a=1", "secret=hidden private"),
		ocitest.Layer("etc/.wh.old", "etc/new=2 private", "lib/m.so=math", "var/cache/", "var/cache/.wh..wh..opq", "var/cache/b=2", ".wh.secret"),
		ocitest.Layer(),
		ocitest.Layer("bin/.wh.rm", "motd=>etc/motd", "new/", "new/.wh.nothing", "new/file=3"),
	)
	unpacked := filepath.Join(t.TempDir(), "root")
	imagetest.Run(t, "umoci", "raw", "unpack", "--image", layout+":v1", unpacked)
	must(t, os.CopyFS(filepath.Join(u.home, "sample"), os.DirFS(layout)))
	return imagetest.Take(t, unpacked)
}

// umoci leaves a directory the time of its last change.
var asUmoci = imagetest.Options{IgnoreDirTimes: true}

// passwords is an htpasswd file for me:secret.
const passwords = "me:$2y$04$GB9OzxuROoQiqz8N1toH8e9qmsxFHI5k.tGsWhXmH4iW7V5AFbxNi\n"

// startRegistry returns the HOST:PORT of a docker-registry. With a certDir it speaks TLS, and its
// authority is put there.
func startRegistry(t *testing.T, certDir string, withPassword bool) string {
	dir := t.TempDir()
	reserved := httptest.NewTLSServer(nil) // for a free port, and a certificate for loopback
	host, pair := reserved.Listener.Addr().String(), reserved.TLS.Certificates[0]
	reserved.Close()
	write := func(path string, data []byte) string {
		must(t, os.MkdirAll(filepath.Dir(path), 0o755))
		must(t, os.WriteFile(path, data, 0o644))
		return path
	}
	config := fmt.Sprintf("version: 0.1\nstorage:\n  filesystem:\n    rootdirectory: %s/data\nhttp:\n  addr: %s\n", dir, host)
	if certDir != "" {
		key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
		must(t, err)
		config += fmt.Sprintf("  tls:\n    certificate: %s\n    key: %s\n",
			write(certDir+"/"+host+"/ca.crt", pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})),
			write(dir+"/key", pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))
	}
	if withPassword {
		config += "auth:\n  htpasswd:\n    realm: test\n    path: " + write(dir+"/passwords", []byte(passwords)) + "\n"
	}
	var log bytes.Buffer
	server := exec.Command("docker-registry", "serve", write(dir+"/config.yml", []byte(config)))
	server.Stderr = &log
	must(t, server.Start())
	stop := func() { _, _ = server.Process.Kill(), server.Wait() }
	t.Cleanup(stop)
	listens := func() bool {
		connection, err := net.Dial("tcp", host)
		return err == nil && connection.Close() == nil
	}
	if !ocitest.WaitFor(listens) {
		stop()
		t.Fatalf("docker-registry did not start:\n%s", &log)
	}
	return host
}
