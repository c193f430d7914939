//go:build matrix && linux

package kernels

import (
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/test/imagetest"
)

var (
	system  = flag.String("system", "", "a Debian testing system with systemd-container, composefs, fsverity and e2fsprogs")
	program = flag.String("mkimg", "", "the static program")
)

// Under the default policy a bad signature still mounts, so only root=signed proves anything.
const dissectScript = `
read_signed() { systemd-dissect --image-policy=root=signed --copy-from "$1" /usr/lib/os-release -; }
test "$(read_signed /cases/rsa.raw)" = ID=sample
test "$(read_signed /cases/P-256.squashfs)" = ID=sample
if read_signed /cases/stranger.raw; then exit 1; fi`

func TestSealedImagesPassSystemd(t *testing.T) {
	files, tree := t.TempDir(), t.TempDir()
	put(t, tree, "usr/lib/os-release", []byte("ID=sample\n"))
	put(t, tree, "padding", readFile(t, "/proc/self/exe")[:100_000])
	must(t, os.Mkdir(filepath.Join(files, "cases"), 0o755))
	for name, kind := range map[string]string{"rsa.raw": "rsa", "P-256.squashfs": "P-256", "stranger.raw": "P-384"} {
		key, certificate := imagetest.SigningKey(t, kind)
		if name != "stranger.raw" {
			put(t, files, "etc/verity.d/"+kind+".crt", readFile(t, certificate))
		}
		options := mkimg.Options{Verity: mkimg.VerityOptions{Placement: mkimg.VeritySeparate, SignKey: key, SignCert: certificate}}
		build(t, filepath.Join(files, "cases", name), options, tree)
	}
	runScript(t, kernel.Version{Major: 6, Minor: 1}, files, dissectScript)
}

// With -o verity, overlayfs refuses an object that lacks fs-verity or has another digest.
const composefsScript = `
cd /tmp; mkdir disk mounted
mkfs.ext4 -q -b 4096 -O verity ext4 32m; mount -o loop ext4 disk
digest=$(mkimg build -o disk/image --objects disk/objects /etc/apt | sed -n 's/^fs-verity digest: //p')
fsverity enable disk/image
mount.composefs -o "basedir=disk/objects,verity,digest=$digest" disk/image mounted
diff -r /etc/apt mounted`

func TestComposefsObjectsGetFSVerity(t *testing.T) {
	files := t.TempDir()
	put(t, files, "usr/bin/mkimg", readFile(t, *program))
	runScript(t, kernel.Version{Major: 6, Minor: 6}, files, composefsScript)
}

func put(t *testing.T, dir, name string, content []byte) {
	path := filepath.Join(dir, name)
	must(t, os.MkdirAll(filepath.Dir(path), 0o755))
	must(t, os.WriteFile(path, content, 0o755))
}

// runScript runs a script under each kernel since the given one, in the system with files laid over it.
func runScript(t *testing.T, since kernel.Version, files, script string) {
	path, d := filepath.Join(t.TempDir(), "system"), newDisk(t)
	lower, upper := source.Directory(*system), source.Directory(files)
	defer lower.Close()
	defer upper.Close()
	unused := []string{"/usr/share/*", "/var/*", "/usr/lib/python3*", "/usr/lib/snapd", "/etc/selinux"}
	_, err := mkimg.Build(t.Context(), path, mkimg.Options{Compression: "none", Exclude: unused}, lower, upper)
	must(t, err)
	tasks := []task{{Name: "script", Format: "erofs", Image: d.add(t, path), Script: script}}
	must(t, os.Remove(path))
	onEachMachine(t, func(t *testing.T, m machine) {
		if !m.version.AtLeast(since) {
			t.Skipf("needs Linux %v", since)
		}
		m.run(t, d, nil, tasks, "loop", "ext4", "overlay")
	})
}

// runInSystem is the guest's half. The system is mounted.
func runInSystem(t *testing.T, script string) {
	for dir, kind := range map[string]string{"/dev": "devtmpfs", "/proc": "proc", "/sys": "sysfs", "/run": "tmpfs", "/tmp": "tmpfs"} {
		must(t, unix.Mount("none", mountPoint+dir, kind, 0, ""))
	}
	shell := exec.CommandContext(t.Context(), "/bin/sh", "-eux", "-c", script)
	shell.Dir, shell.SysProcAttr = "/", &syscall.SysProcAttr{Chroot: mountPoint}
	shell.Env = []string{"PATH=/usr/bin:/usr/sbin", "DM_DISABLE_UDEV=1"}
	if output, err := shell.CombinedOutput(); err != nil {
		t.Errorf("%v\n%s", err, output)
	}
}
