package dropin_test

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/xattr"
)

func TestMain(m *testing.M) { imagetest.Main(m) }

// caller is a command line that a real program runs.
type caller struct {
	// line is split as a shell would. IMG is the image, DIR the source, and LISTS holds lists.
	// A container layer is on standard input.
	line  string
	epoch string
	// clock says that some entries get the time of the build.
	clock bool
	mount string
}

const (
	someUUID = "-U 01234567-89ab-cdef-0123-456789abcdef"
	zeroUUID = "-U 00000000-0000-0000-0000-000000000000"
)

var erofsCallers = map[string]caller{
	"containerd differ":      {line: "--tar=f --aufs --quiet -Enoinline_data -b4096 -T0 --mkfs-time --sort=none " + someUUID + " IMG"},
	"containerd tar index":   {line: "--tar=i --aufs --quiet -b4096 " + someUUID + " IMG"},
	"containerd snapshotter": {line: "--quiet -Enoinline_data IMG DIR"},
	"systemd-repart":         {line: someUUID + " --quiet -zzstd,level=5 IMG DIR -Efragments"},
	"dracut":                 {line: "--exclude-path=var/cache -C 65536 -E fragments -x -1 " + zeroUUID + " -T 0 -z lz4 IMG DIR"},
	"osbuild":                {line: `IMG DIR --quiet -z lz4hc,4 -E all-fragments,dedupe -C 131072 --exclude-regex '^var/.*/b' --exclude-regex '\.conf$'`},
	"kiwi":                   {line: "-z deflate -L LIVE --exclude-regex=^dev/.* IMG DIR"},
	"Buildroot":              {line: "-zlzma,6 -T 1600000000 " + zeroUUID + " -C65536 IMG DIR"},
	"Yocto":                  {line: "-zlz4hc IMG DIR", epoch: "1500"},
	"OpenWrt":                {line: "-zlzma,109 -C65536 -Efragments,dedupe,ztailpacking -Uclear --all-root -T1600 --ignore-mtime -x-1 IMG DIR"},
	"Android": {line: "-z lz4hc,9 -b 4096 --mount-point /system --file-contexts LISTS/file_contexts -T 1230768000 " + someUUID +
		" -C 16384 --chunksize 4096 -E legacy-compress IMG DIR"},
	"Android, uncompressed": {line: "-b 4096 --mount-point /system " + someUUID + " --chunksize 4096 IMG DIR"},
	"archiso":               {line: "--quiet " + zeroUUID + " -zlzma,109 -E ztailpacking -- IMG DIR"},
	"the epoch beats -T":    {line: "-T 1700 --force-uid=3 --force-gid 4 IMG DIR", epoch: "1500"},
}

var squashfsCallers = map[string]caller{
	"systemd-repart": {line: "DIR IMG -noappend -comp zstd -Xcompression-level 3"},
	"dracut probe":   {line: "/dev/null IMG -no-progress -comp xz", epoch: "1500"},
	"dracut": {line: "DIR IMG -no-xattrs -no-exports -noappend -no-recovery -always-use-fragments -no-progress -comp zstd " +
		"-e DIR/var/cache"},
	"osbuild":          {line: `DIR IMG -comp xz -Xbcj x86 -regex -e var/.*/b '^etc$/\.conf$'`},
	"kiwi":             {line: "DIR IMG -noappend -b 1M -comp xz -Xbcj powerpc -wildcards -e var/cache/* dev/!(null)"},
	"kiwi, raw":        {line: "DIR IMG -noappend -b 1M -noI -noD -noF -noX"},
	"Talos":            {line: "DIR IMG -all-root -noappend -no-progress -comp zstd -Xcompression-level 19 -xattrs-exclude '.*' -pf LISTS/pseudo", epoch: "1500"},
	"Talos extensions": {line: "DIR IMG -all-root -noappend -comp xz -Xdict-size 100% -xattrs-exclude '.*' -p '/ x security.selinux=u:r:a' -p 'etc x security.selinux=u:r:b'"},
	"snapd":            {line: ". IMG -noappend -comp xz -no-fragments -no-progress -wildcards -ef LISTS/globs -ef LISTS/globs -all-root -no-xattrs"},
	"snapd, core":      {line: ". IMG -noappend -comp lzo -no-fragments -no-progress -xattrs"},
	"appimagetool":     {line: "DIR IMG -offset 1234 -comp zstd -root-owned -noappend -b 128K -wildcards -ef LISTS/globs -mkfs-time 0", mount: "offset=1234"},
	"appimagetool, xz": {line: "DIR IMG -comp xz -Xdict-size 100% -b 16384", epoch: "1500"},
	"Buildroot":        {line: "DIR IMG -noappend -processors 2 -b 128K -comp lz4 -Xhc"},
	"Buildroot, raw":   {line: "DIR IMG -noappend -processors 2 -b 4K -nopad -no-compression"},
	"Yocto":            {line: "DIR IMG -noappend", epoch: "1500"},
	"OpenWrt": {line: "DIR IMG -nopad -noappend -root-owned -comp xz -Xpreset 9 -Xe -Xlc 0 -Xlp 2 -Xpb 2 -Xbcj arm -b 256k " +
		"-p '/dev d 755 0 0' -p '/dev/console c 600 0 0 5 1' -no-xattrs -block-readers 2 -small-readers 2", clock: true},
	"Apptainer":       {line: "DIR IMG -noappend -mem 100M -processors 1 -comp gzip -quiet -percentage -all-root"},
	"live-build":      {line: "DIR IMG -wildcards -ef LISTS/globs -Xcompression-level 6 -comp zstd -sort LISTS/sort -info -no-progress"},
	"archiso":         {line: "DIR IMG -noappend -comp xz -Xbcj x86 -b 1M -Xdict-size 1M -no-progress -quiet"},
	"several sources": {line: "DIR/etc DIR/bin DIR/var/cache/a/b DIR/var/cache/b IMG -e app.conf", epoch: "1500"},
	"pseudo files":    {line: "DIR IMG -pf LISTS/entries -root-mode 700 -root-uid 5 -xattrs-include ^user -e etc/hostname", epoch: "1500"},
}

var lists = map[string]string{
	"file_contexts": "/system(/.*)? u:object_r:system_file:s0\n/system/etc/.* -- u:object_r:etc:s0\n",
	"globs":         "# comment\n... *.conf\nvar/*/*\n",
	"hints":         "0 2\\.dat$\n32768 ^usr/share/[04]\n",
	"names":         "etc\netc/hostname\n./usr/share/0.dat\nvar/text\n",
	"names0":        "usr/bin/ping\x00etc/a b\x00",
	"literals":      "etc/a b\nusr/bin/ping\n",
	"actions":       "# comment\nchmod(g+w) @ type(d) \\\n && depth(2)\nexclude@filesize(0)\n",
	"dump":          "/ D 1000 755 5 6\nd/h R 3000 644 5 6 2 0 0\nd D 1000 750 5 6\nf L d/h\nn R 9 644 1 1 3 2 1\n#\n# START OF DATA - DO NOT MODIFY\n#\na\nhi\n",
	"sort":          "usr/bin 10\netc/hostname -5\n",
	"pseudo":        "/ x security.selinux=u:r:root\n/usr/bin/ping x security.selinux=0sdTpyOnBpbmc=\n\"/etc/a b\" x user.a=0x00ff\n",
	"entries": "new/b b 640 1 2 8 300\nnew D 99 2750 3 4\nnew/l s 0 5 6 ../a b\nnew/p i 600 0 0 f\nnew/s I 7 600 0 0 s\nnew/h L new/p\n" +
		"etc/hostname c 600 0 0 1 3\netc/a\\ b M 5 4711 7 8\nnew x user.t=0ta\\000b\nusr d 700 1 1\n",
}

// sample returns a small root file system, or with markers a container layer.
func sample(markers bool) *imagetest.Tree {
	tr := &imagetest.Tree{}
	add := func(path string, mode uint32, data string, xattrs map[string]string) *imagetest.File {
		n := len(tr.Files)
		tr.Files = append(tr.Files, imagetest.File{Path: path, Data: []byte(data), Entry: imagetest.Entry{
			Mode: mode, UID: uint32(n % 3), GID: uint32(n % 2), Sec: int64(1000 + 100*n), Xattrs: xattrs,
		}})
		return &tr.Files[n]
	}
	for _, dir := range strings.Fields("/ /dev /etc /usr /usr/bin /var /var/cache /var/cache/a") {
		add(dir, imagetest.Directory|0o755, "", map[string]string{xattr.SELinux: "u:r:dir\x00"})
	}
	for _, file := range []string{"/etc/hostname", "/etc/a b", "/etc/app.conf", "/var/cache/a/b", "/var/cache/b", "/var/cache/.hidden"} {
		add(file, imagetest.Regular|0o640, file, map[string]string{"user.name": file})
	}
	add("/usr/bin/ping", imagetest.Regular|0o4755, strings.Repeat("a line of a program, 0123456789\n", 5000),
		map[string]string{xattr.Capability: xattr.Capabilities{Permitted: 1 << 13, Effective: true}.Encode()})
	add("/usr/bin/ping6", 0, "", nil).LinkTo = "/usr/bin/ping"
	add("/bin", imagetest.Symlink|0o777, "", nil).Target = "usr/bin"
	add("/dev/initctl", imagetest.FIFO|0o600, "", nil)
	null := add("/dev/null", imagetest.CharDevice|0o666, "", nil)
	null.Major, null.Minor = 1, 3
	if markers {
		add("/etc/.wh.gone", imagetest.Regular|0o644, "", nil)
		add("/var/cache/.wh..wh..opq", imagetest.Regular|0o644, "", nil)
	} else {
		add("/etc/gone", imagetest.CharDevice, "", nil) // an overlayfs whiteout
		add("/opaque", imagetest.Directory|0o700, "", map[string]string{"trusted.overlay.opaque": "y"})
	}
	return tr
}

func TestMkfsEROFSCallers(t *testing.T) { compareCallers(t, "mkfs.erofs", mkfserofs.Run, erofsCallers) }

func TestMksquashfsCallers(t *testing.T) {
	compareCallers(t, "mksquashfs", mksquashfs.Run, squashfsCallers)
}

// openWrtOnly matches the options that only OpenWrt's own mksquashfs has.
var openWrtOnly = regexp.MustCompile(`-X(preset|lc|lp|pb) \d|-Xe`)

func compareCallers(t *testing.T, tool string, ours func(context.Context, []string, dropin.Env) error, callers map[string]caller) {
	t.Helper()
	imagetest.RequireKernel(t)
	program := imagetest.Tool(t, tool)
	dir, _ := sample(false).Dir(t)
	layer, listDir := sample(true).TarBytes(t), t.TempDir()
	for name, text := range lists {
		if err := os.WriteFile(filepath.Join(listDir, name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	t.Chdir(dir)
	for name, c := range callers {
		t.Run(name, func(t *testing.T) {
			build := func(line string, run func(args []string) error) imagetest.Snapshot {
				image := filepath.Join(t.TempDir(), "image")
				args := split(line)
				for i := range args {
					args[i] = strings.NewReplacer("IMG", image, "DIR", dir, "LISTS", listDir).Replace(args[i])
				}
				if err := run(args); err != nil {
					t.Fatal(err)
				}
				return c.read(t, image, layer)
			}
			want := build(openWrtOnly.ReplaceAllString(c.line, ""), func(args []string) error {
				command := exec.CommandContext(t.Context(), program, args...)
				command.Stdin, command.Env = bytes.NewReader(layer), []string{}
				if c.epoch != "" {
					command.Env = []string{"SOURCE_DATE_EPOCH=" + c.epoch}
				}
				output, err := command.CombinedOutput()
				t.Logf("%s", output)
				return err
			})
			got := build(c.line, func(args []string) error {
				return ours(t.Context(), args, dropin.Env{Stdin: bytes.NewReader(layer), Stdout: io.Discard, Warn: func(m string) { t.Log(m) }, Epoch: c.epoch})
			})
			imagetest.Equal(t, want, got, imagetest.Options{IgnoreTimes: c.clock})
		})
	}
}

// read finishes an image as its caller does, and returns what the kernel finds in it.
func (c caller) read(t *testing.T, image string, layer []byte) imagetest.Snapshot {
	t.Helper()
	data, err := os.ReadFile(image)
	if strings.Contains(c.line, "--tar=i") {
		data = append(data, layer...)
	}
	// A loop device leaves out a last partial sector.
	data = append(data, make([]byte, 4096)...)
	if err := cmp.Or(err, os.WriteFile(image, data, 0o644)); err != nil {
		t.Fatal(err)
	}
	found := imagetest.Take(t, imagetest.Mount(t, image, strings.Fields(c.mount)...))
	if strings.Contains(c.line, "--file-contexts") {
		// mkfs.erofs leaves out the NUL that setfiles and mkimg put after a label. SELinux takes both.
		for _, entry := range found {
			if label, ok := entry.Xattrs[xattr.SELinux]; ok {
				entry.Xattrs[xattr.SELinux] = strings.TrimSuffix(label, "\x00")
			}
		}
	}
	return found
}

var shellWord = regexp.MustCompile(`'[^']*'|\S+`)

func split(line string) []string {
	words := shellWord.FindAllString(line, -1)
	for i := range words {
		words[i] = strings.Trim(words[i], "'")
	}
	return words
}
