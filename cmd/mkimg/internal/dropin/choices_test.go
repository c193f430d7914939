package dropin_test

import (
	"encoding/binary"
	"fmt"
	"regexp"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mkfserofs"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/mksquashfs"
)

var le = binary.LittleEndian

// longAgo is later than any time that a test gives, and earlier than the clock.
const longAgo = 1_700_000_000

var mkfsEROFSTool = tool{
	name: "mkfs.erofs", run: mkfserofs.Run, check: []string{"fsck.erofs", "--extract"},
	forms: []string{
		"IMG DIR",
		"--tar=f IMG LISTS/tar",
		"--tar IMG <bare",
		"--tar=f --aufs IMG <layer",
		"--tar=f --aufs IMG <empty",
		"--tar=i IMG <tar",
		"--tar=f -Ededupe IMG <near",
		"-zlz4 -x-1 IMG DIR/usr ; -zlz4 -x-1 --incremental IMG DIR/etc",
		"IMG DIR/usr ; --incremental IMG DIR/var",
		"--chunksize=4096 IMG DIR/usr ; --incremental IMG DIR/var/cache",
		"--tar=f IMG <tar ; --incremental=data --tar=f --aufs IMG <layer",
		"--tar=f IMG <tar ; --incremental=data --tar=f --aufs IMG <layer --ovlfs-strip=1",
		"IMG.1 DIR/usr/bin ; --tar=f --aufs IMG.2 <layer ; --clean=data IMG IMG.1 IMG.2",
	},
	choices: []string{
		"-zlz4", "-zlz4hc,12", "-zlzma,level=1", "-zdeflate,6", "-zlibdeflate", "-zzstd", "-zlz4hc -C65536", "-zzstd,5 -C16384",
		"-zlz4hc -Efragments", "-zlz4 -Eall-fragments -C32768", "-zlz4hc -Ededupe", "-zdeflate -Eztailpacking",
		"-zlzma,6 -Eall-fragments,fragdedupe=inode -C1048576", "-zlz4hc -Efragments,^fragdedupe", "-zlz4hc -Eall-fragments=16384 -C16384",
		"-zlz4hc -Efragments,ztailpacking,dedupe", "-zzstd -E48bit", "-zlz4hc --zfeature-bits=54",
		"-zlzma,dictsize=16384,lc=0,lp=2 -C8192", "-zzstd,dictsize=65536", "-zlz4hc:lzma", "-zlz4hc -C16384 -m16384:lz4 --zD -x-1", "-zlz4hc --compress-hints=LISTS/hints",
		"-Eforce-inode-extended", "-Eforce-chunk-indexes --chunksize=8192", "-Enosbcrc", "--fsalignblks=16",
		"-C8192", "-b4096", "-b512", "-b2048", "--chunksize=4096", "--chunksize=65536", "--sort=path", "--sort=none", "--MZ",
		"-Ededupe", "-Efragments", "-Eztailpacking", "-Enoinline_data", "-E^inline_data", "-Elegacy-compress", "-Exattr-name-filter",
		"-E^xattr-name-filter", "-Eforce-inode-blockmap", "-T7 --mkfs-time --all-root -Eforce-inode-compact",
		"-x-1", "-x0", "-x5", "--xattr-prefix=user.na", "-L label", someUUID, "-Uclear",
		"-T1234", "-T1234 --mkfs-time", "--mkfs-time -T99 --all-time", "--ignore-mtime", "--preserve-mtime", "EPOCH=1500",
		"--all-root", "--force-uid=70001", "--force-gid=4", "--uid-offset=100000", "--gid-offset=7", "--hard-dereference", "--ovlfs-strip=1",
		"--exclude-path=var/cache", "--exclude-path=usr/share/0.dat", `--exclude-regex=file\d`, `--exclude-regex=[\.]c.n+?f$`,
		"--file-contexts=LISTS/file_contexts --mount-point=/system",
		"--workers=1", "--async-queue-limit=4", "--quiet", "-d0", "--clean=data", "--ungzip",
	},
	disputed: regexp.MustCompile(strings.Join([]string{
		`(--tar|IMG\.2).*(--exclude|--file-contexts|-x-1)`, // mkfs.erofs ignores these
		`IMG\.2.*(--all-root|--force|-offset|--hard-dereference|-b\d)`,
		`--incremental.*(-b\d|--clean|nosbcrc|IMG.*-z)`,                             // it ignores them, or spoils the image
		`<near.*(fragments|--zfeature)`,                                             // we share only whole fragments
		`hints.*(fragments|dedupe|--zfeature)|(fragments|dedupe|--zfeature).*hints`, // and only under one hint
		`-m1.*(inode-compact|ignore-mtime)|(inode-compact|ignore-mtime).*-m1`,       // it then replaces the times of only some types
		`legacy-compress.*fragments|fragments.*legacy-compress`,                     // our packed inode's full index costs a third block
		`-m1.*-x\d`, // it loses an xattr
	}, "|")),
	header: func(image []byte, line string) string {
		super := image[1024:]
		text := fmt.Sprintf("blocks of 2^%d bytes, label %q, checksum %d", super[12], super[64:80], super[8]&1)
		if strings.Contains(line, "--fsalignblks=16") {
			text += fmt.Sprintf(", 16n+%d blocks", le.Uint32(super[36:])%16)
		}
		if strings.Contains(line, " -U") {
			text += fmt.Sprintf(", UUID %x", super[48:64])
		}
		return text
	},
}

var mksquashfsTool = tool{
	name: "mksquashfs", run: mksquashfs.Run, check: []string{"unsquashfs", "-offset OFFSET -pf /dev/null"},
	forms: []string{
		"DIR IMG",
		"DIR/etc DIR/usr DIR/var/text DIR/bin DIR/var/cache/b DIR/var/cache/a/b IMG",
		"usr IMG -keep-as-directory",
		"etc usr/share var/text IMG -no-strip",
		"- IMG -cpiostyle <names",
		"- IMG -cpiostyle0 <names0",
		"- IMG -tar <tar",
		"- IMG -tar -default-mode g+w -default-uid 3 -default-gid 4 -ignore-zeros -numeric-owner <twice",
		"- IMG -tar <empty",
		"- IMG -p '/ d 750 1 2' -p 'dev d 755 0 0'",
		"- IMG -pd 'D 5 711 2 3' -p 'a/b/c f 644 root root echo hi'",
		"- IMG -pf - <dump",
		"usr/bin usr/share/1.dat etc IMG -comp zstd -b 16k ; DIR IMG",
		"usr/bin IMG -no-fragments -noI ; DIR IMG -root-becomes etc",
	},
	choices: []string{
		"-comp gzip -Xcompression-level 2", "-comp lzo", "-comp lzo -Xalgorithm lzo1x_1_15", "-comp lz4", "-comp lz4 -Xhc", "-comp xz",
		"-comp xz -Xbcj x86 -Xdict-size 50%", "-comp zstd", "-comp zstd -Xcompression-level 3", "-b 4k", "-b 1M",
		"-noI", "-noId", "-noD", "-noF", "-noX", "-no-compression", "-no-fragments", "-tailends", "-no-tailends", "-always-use-fragments",
		"-no-duplicates", "-no-sparse", "-no-exports", "-exports", "-nopad", "-offset 1234", "-sort LISTS/sort", "-no-hardlinks",

		"-mkfs-time 77", "-mkfs-time '2001-02-03 04:05 UTC'", "-all-time 88", "-inode-time inode", "-root-time 99", "-root-time inode",
		"-repro", "-repro-time 1400", "EPOCH=1500",
		"-all-root", "-root-owned", "-force-uid daemon", "-force-gid 70001", "-uid-gid-offset 100000", "-root-uid 5", "-root-gid sys",
		"-root-mode 700", "-root-mode o=g,+t", "-force-file-mode ugo+r,go-w", "-force-dir-mode 2750", "-force-file-mode a+X,u-s",

		"-p 'new d 700 1 2'", "-p 'var/file1 m 600 1 1' -p 'var/file1 m 644 2 2'", "-p 'two d 700 1 1' -p 'two i 644 2 2 f'",
		"-p 'usr/share/0.dat M 9 640 2 2'", "-p '/ m 700 1 1'", "-p 'ran F 5 444 root root echo -n'",
		"-pseudo-override -all-root -force-file-mode 400 -p 'tty c 620 3 5 4 1' -p 'var/filed m 640 6 7'",
		"-p 'same l DIR/var/filed' -p 'far h LISTS/sort' -p 'link l DIR/bin' -p 'again L far'",
		"-pd 'd 711 2 3' -p 'x/y/z s 777 0 0 a b'", "-pf LISTS/entries", "-p 'etc x user.new=0x00ff'",

		"-e var/text", "-e DIR/etc ./var/cache", "-ef LISTS/literals", "-wildcards -e '... *.dat' dev/!(null)", `-regex -e var/file\d`,
		"-max-depth 2", "-one-file-system", "-one-file-system-x",
		"-no-xattrs", "-xattrs", "-xattrs-exclude ^user", "-xattrs-exclude selinux -xattrs-exclude capab", "-xattrs-include ^sec",
		"-xattrs-add user.all=0ta\\012", "-xattrs-add trusted.all=0saGk=",

		"-action 'exclude @ depth(3) && type(d) || filesize(>100k)'", "-action 'prune @ type(l) && ! exists'",
		"-action 'chmod(o+r)@! perm(-o+r)'", "-action 'guid(1,9) @ perm(/u+x) && !subpathname(usr/b*)'",
		"-action 'uid(7) @ uid_range(2,70000) || name(*.conf)'", "-action 'gid(8) @ pathname(usr/*) || nlink(2) || user(root)'",
		"-action 'exclude@name(b*)||name(.h*)' -action 'empty(excluded)@true'", "-action 'empty@dircount(0)'",
		"-action 'uid(3) @ name(*hid*)' -action 'gid(4) @ pathname(*/*) || subpathname(?h*)'",
		`-action 'prune@absolute || readlink("type(d)") || eval(../hostname, "type(f)") && name(a*)'`,
		"-action 'xattrs-include(^user.) @ type(f)'", "-action 'xattrs-exclude(selinux) @ depth(<2)'",
		"-action 'xattrs-add(user.big=1) @ size(>=4k) && tailsize(+0)'", "-action-file LISTS/actions",
		"-action uncompressed@name([04].dat)",

		"-noappend", "-processors 1", "-mem 200M", "-mem-percent 10", "-quiet", "-no-progress", "-percentage", "-info", "-info-file IMG.info",
		"-no-recovery", "-recovery-path LISTS", "-exit-on-error", "-single-reader", "-block-readers 2 -small-readers 2", "-overcommit 10",
	},
	disputed: regexp.MustCompile(`;.* -offset|-tar .*\*\.dat`),
	header: func(image []byte, _ string) string {
		const noFragments, tailFragments, hasOptions = 0x10, 0x20, 0x400
		flags := le.Uint16(image[24:]) &^ hasOptions
		if flags&noFragments != 0 {
			flags &^= tailFragments
		}
		return fmt.Sprintf("time %d, blocks of %d bytes, compressor %d, flags %#x",
			min(le.Uint32(image[8:]), longAgo), le.Uint32(image[12:]), le.Uint16(image[20:]), flags)
	},
}
