package mkfserofs

import (
	"crypto/rand"
	"errors"
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

func (j *job) flags() cflag.Set {
	f := cflag.Set{
		"--help":    cflag.Sets(&j.Reply, helpText),
		"--version": cflag.Sets(&j.Reply, fmt.Sprintf(versionText, j.Env.Version)),
		"--quiet":   cflag.Sets(&j.Quiet, true),
		"-d":        cflag.Valued(j.setVerbosity),
		"--workers": cflag.Number(&j.Options.Jobs, 0, dropin.MostWorkers),
		// The number of workers bounds mkimg's queue.
		"--async-queue-limit": cflag.Number(new(int), 0, math.MaxInt32),
	}
	for _, group := range []cflag.Set{j.sourceFlags(), j.layoutFlags(), j.editFlags()} {
		maps.Copy(f, group)
	}
	f.Alias("--help", "-h")
	f.Alias("--version", "-V")
	f.Alias("--ungzip", "--gzip", "--unxz", "--unlzma")
	f.Refuse("mkfs.erofs dropped it in 1.8.7", "--block-list-file")
	f.Refuse("an image is one file, with all its data", "--blobdev", "--vmdk-desc", "--gzinfo")
	f.Refuse("copy the bucket to a directory", "--s3")
	f.Refuse("it has no such rule for placing data", "--dsunit", "--max-extent-bytes")
	f.Refuse("its --incremental needs no room in the root's inode", "--root-xattr-isize")
	f.Refuse("it writes no digests for sharing the page cache", "--xattr-inode-digest")
	return f
}

// kata-deploy learns whether mkfs.erofs has these options by searching its file for their names as
// C strings, so that is how the program holds them.
const (
	mkfsTimeName = "\x00mkfs-time\x00"
	sortName     = "\x00sort\x00"
)

func cName(name string) string { return "--" + strings.Trim(name, "\x00") }

func (j *job) sourceFlags() cflag.Set {
	modes := map[string]tarMode{"": tarFull, "f": tarFull, "0": tarFull, "i": tarIndex, "1": tarIndex}
	withData := map[string]bool{"": true, "data": true}
	return cflag.Set{
		"--tar":  cflag.Choice(&j.tar, modes).Optional(),
		"--oci":  cflag.Valued(j.setOCI).Optional(),
		"--aufs": cflag.Sets(&j.aufs, true),
		// A tar's compression is told by its bytes.
		"--ungzip":      cflag.Valued(refuseDump).Optional(),
		"--clean":       cflag.Choice(&j.copiesData, withData).Optional(),
		"--incremental": cflag.Choice(&j.incremental, withData).Optional(),

		"--exclude-path":     cflag.Valued(func(path string) error { j.excludePaths[path] = true; return nil }),
		"--exclude-regex":    cflag.Repeated(&j.excludeRegex, posixre.Compile),
		"--hard-dereference": cflag.Sets(&j.Options.NoHardlinks, true),
	}
}

func refuseDump(file string) error {
	if file != "" {
		return errors.New("mkimg keeps no copy of the unpacked tar; unpack it first")
	}
	return nil
}

func (j *job) layoutFlags() cflag.Set {
	o := &j.Options
	return cflag.Set{
		"-b":               cflag.Parsed(&o.EROFS.FSBlockSize, cflag.ParseSize),
		"-C":               cflag.Parsed(&o.BlockSize, cflag.ParseSize),
		"--chunksize":      cflag.Parsed(&o.EROFS.ChunkSize, cflag.ParseSize),
		"-z":               cflag.Valued(j.setCodecs),
		"--compress-hints": cflag.Text(&j.hintsFile),
		"--fsalignblks":    cflag.Number(&o.EROFS.SizeMultiple, 0, math.MaxInt32),
		"-E":               cflag.Valued(j.setFeatures),
		"--zfeature-bits":  cflag.Valued(j.setFeatureBits),
		"-x":               cflag.Valued(j.setXattrTolerance),
		"--xattr-prefix":   cflag.Valued(func(string) error { j.xattrPrefixes = true; return nil }),
		"-m":               cflag.Valued(j.setMetabox),
		"--zD":             cflag.Choice(&j.compressesListings, map[string]bool{"": true, "1": true, "0": false}).Optional(),
		"-L":               cflag.Text(&o.Label),
		"-U":               cflag.Parsed(&o.UUID, parseUUID),
		"--offset":         cflag.Parsed(&o.EROFS.Offset, display.ParseSize),
		cName(sortName):    cflag.Choice(&o.Order, map[string]mkimg.Order{"none": mkimg.OrderSource, "path": mkimg.OrderPath}),
		// Inodes and directories always lie together, apart from file data.
		"--MZ": cflag.Choice(new(bool), map[string]bool{"": true, "0": true, "i": true, "d": true, "id": true, "di": true}).Optional(),
	}
}

func (j *job) editFlags() cflag.Set {
	return cflag.Set{
		"-T":                cflag.Parsed(&j.timestamp, cflag.ParseSeconds),
		cName(mkfsTimeName): cflag.Sets(&j.mkfsTime, true),
		"--all-time":        cflag.Sets(&j.mkfsTime, false),
		"--ignore-mtime":    cflag.Sets(&j.ignoreMtime, true),
		"--preserve-mtime":  cflag.Sets(&j.ignoreMtime, false),

		"--all-root":   cflag.Do(j.AllRoot),
		"--force-uid":  cflag.Parsed(&j.UID, cflag.ParseID),
		"--force-gid":  cflag.Parsed(&j.GID, cflag.ParseID),
		"--uid-offset": cflag.Parsed(&j.uidOffset, cflag.ParseID),
		"--gid-offset": cflag.Parsed(&j.gidOffset, cflag.ParseID),

		"--file-contexts":  cflag.Text(&j.Options.FileContexts),
		"--fs-config-file": cflag.Text(&j.Options.FSConfig),
		"--product-out":    cflag.Text(&j.Options.ProductOut),
		"--mount-point":    cflag.Text(&j.Options.MountPoint),
		"--ovlfs-strip":    cflag.Choice(&j.stripOverlay, map[string]bool{"": true, "1": true, "0": false}).Optional(),
	}
}

func (j *job) setVerbosity(value string) error {
	level, err := cflag.ParseInt(value, 0, 9)
	j.Quiet = j.Quiet || level == 0
	return err
}

func (j *job) setXattrTolerance(value string) error {
	tolerance, err := cflag.ParseInt(value, math.MinInt32, math.MaxInt32)
	j.Options.NoXattrs, j.Options.XattrLayout = tolerance < 0, mkimg.XattrsAuto
	switch tolerance {
	case 0:
		j.Options.XattrLayout = mkimg.XattrsShared
	case math.MaxInt32:
		j.Options.XattrLayout = mkimg.XattrsInline
	}
	return err
}

func parseUUID(text string) (*[16]byte, error) {
	switch text {
	case "clear":
		return new([16]byte), nil
	case "random":
		return randomUUID(), nil
	default:
		return display.ParseUUID(text)
	}
}

// randomUUID returns one of version 4.
func randomUUID() *[16]byte {
	var uuid [16]byte
	_, _ = rand.Read(uuid[:]) // it never fails
	uuid[6], uuid[8] = uuid[6]&0x0F|0x40, uuid[8]&0x3F|0x80
	return &uuid
}
