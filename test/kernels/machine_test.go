//go:build matrix && linux

package kernels

import (
	"bytes"
	"encoding/gob"
	"flag"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/kernel"
	"github.com/mkimg/mkimg/common/layout"
	"github.com/mkimg/mkimg/test/imagetest"
)

var (
	kernelFolders = flag.String("kernels", "", "the folders from scripts/kernels, with commas between")
	accelerator   = flag.String("accel", "tcg", "qemu's accelerator")
)

// A machine is one kernel to boot.
type machine struct {
	folder  string
	version kernel.Version
	config  string
}

var configHeading = regexp.MustCompile(`# Linux/\S+ (\S+) Kernel Configuration`)

// onEachMachine runs a subtest for each kernel, side by side.
func onEachMachine(t *testing.T, test func(*testing.T, machine)) {
	for folder := range strings.SplitSeq(*kernelFolders, ",") {
		config, err := os.ReadFile(filepath.Join(folder, "config"))
		must(t, err)
		heading := configHeading.FindSubmatch(config)
		if heading == nil {
			t.Fatalf("%s: the configuration names no version", folder)
		}
		version, err := kernel.Parse(string(heading[1]))
		must(t, err)
		t.Run(version.String(), func(t *testing.T) {
			t.Parallel()
			test(t, machine{folder, version, string(config)})
		})
	}
}

// lacks returns the options of needs that the kernel was built without.
func (m machine) lacks(needs layout.Needs) []string {
	return slices.DeleteFunc(slices.Clone(needs.Config), func(option string) bool {
		return strings.Contains(m.config, "\n"+option+"=")
	})
}

// A disk is a file of images, end to end.
type disk struct {
	*os.File
	size int64
}

func newDisk(t *testing.T) *disk {
	file, err := os.Create(filepath.Join(t.TempDir(), "disk"))
	must(t, err)
	t.Cleanup(func() { file.Close() })
	return &disk{File: file}
}

// add copies a file to the disk's end.
func (d *disk) add(t *testing.T, path string) region {
	const alignment = 4096
	file, err := os.Open(path)
	must(t, err)
	defer file.Close()
	size, err := io.Copy(io.NewOffsetWriter(d, d.size), file)
	must(t, err)
	added := region{d.size, (size + alignment - 1) / alignment * alignment}
	d.size += added.Size
	must(t, d.Truncate(d.size))
	return added
}

// run boots the kernel with the disk, and fails the test unless the guest passes every task.
func (m machine) run(t *testing.T, d *disk, want imagetest.Snapshot, tasks []task, moreModules ...string) {
	var encoded bytes.Buffer
	modules := m.modules(t, append([]string{"virtio_pci", "virtio_blk", "crc32c_generic", "erofs", "squashfs", "dm-verity"}, moreModules...)...)
	must(t, gob.NewEncoder(&encoded).Encode(plan{modules, want, tasks}))
	files := map[string][]byte{"init": readFile(t, "/proc/self/exe"), planFile: encoded.Bytes()}
	for _, name := range modules {
		files[name] = readFile(t, filepath.Join(m.folder, name))
	}
	initramfs := filepath.Join(t.TempDir(), "initramfs")
	must(t, os.WriteFile(initramfs, cpioArchive(files), 0o600))

	qemu := exec.CommandContext(t.Context(), "qemu-system-x86_64", "-accel", *accelerator, "-m", "2G",
		"-nodefaults", "-nic", "none", "-display", "none", "-serial", "stdio", "-no-reboot",
		"-drive", "if=virtio,format=raw,readonly=on,file="+d.Name(),
		"-kernel", filepath.Join(m.folder, "vmlinuz"), "-initrd", initramfs,
		"-append", "console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests -- -test.run=^TestGuest$ -test.v")
	console, err := qemu.CombinedOutput()
	if err != nil || !bytes.Contains(console, fmt.Appendf(nil, verdict, len(tasks))) {
		passes := regexp.MustCompile(`(?m)^ *(=== RUN|--- PASS).*\n`)
		t.Fatalf("qemu: %v\n%s", err, passes.ReplaceAll(console, nil))
	}
}

func readFile(t *testing.T, path string) []byte {
	t.Helper()
	content, err := os.ReadFile(path)
	must(t, err)
	return content
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
