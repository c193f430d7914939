package mkfserofs

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin"
	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/base/posixre"
)

func (j *job) flags() cflag.Set {
	o := &j.Options
	help := cflag.Sets(&j.Reply, helpText)
	version := cflag.Sets(&j.Reply, fmt.Sprintf(versionText, j.Env.Version))
	f := cflag.Set{
		"-h": help, "--help": help, "-V": version, "--version": version,
		"--quiet":   cflag.Sets(&j.Quiet, true),
		"-d":        cflag.Valued(j.setVerbosity),
		"--workers": cflag.Number(&o.Jobs, 0, dropin.MostWorkers),

		"--tar":    cflag.Choice(&j.tar, map[string]tarMode{"": tarFull, "f": tarFull, "0": tarFull, "i": tarIndex, "1": tarIndex}).Optional(),
		"--aufs":   cflag.Sets(&j.aufs, true),
		"--sort":   cflag.Choice(&o.Order, map[string]mkimg.Order{"none": mkimg.OrderSource, "path": mkimg.OrderPath}),
		"--ungzip": cflag.NoEffect(), "--gzip": cflag.NoEffect(), "--unxz": cflag.NoEffect(), // a tar's compression is told by its bytes

		"-b":          cflag.Parsed(&o.EROFS.FSBlockSize, cflag.ParseSize),
		"-C":          cflag.Parsed(&o.BlockSize, cflag.ParseSize),
		"--chunksize": cflag.Parsed(&o.EROFS.ChunkSize, cflag.ParseSize),
		"-z":          cflag.Parsed(&o.Compression, parseEROFSCodec),
		"-E":          cflag.Valued(j.setFeatures),
		"-x":          cflag.Valued(j.setXattrTolerance),
		"-L":          cflag.Text(&o.Label),
		"-U":          cflag.Parsed(&o.UUID, parseUUID),

		"-T":               cflag.Parsed(&j.timestamp, cflag.ParseSeconds),
		"--mkfs-time":      cflag.Sets(&j.mkfsTime, true),
		"--all-time":       cflag.Sets(&j.mkfsTime, false),
		"--ignore-mtime":   cflag.Sets(&j.ignoreMtime, true),
		"--preserve-mtime": cflag.Sets(&j.ignoreMtime, false),

		"--all-root":      cflag.Do(j.AllRoot),
		"--force-uid":     cflag.Parsed(&j.UID, cflag.ParseID),
		"--force-gid":     cflag.Parsed(&j.GID, cflag.ParseID),
		"--exclude-path":  cflag.Repeated(&j.excludePaths, func(path string) (string, error) { return path, nil }),
		"--exclude-regex": cflag.Repeated(&j.excludeRegex, posixre.Compile),
		"--file-contexts": cflag.Text(&o.FileContexts),
		"--mount-point":   cflag.Text(&o.MountPoint),
	}
	f.Refuse("give owners and modes to mkimg build --manifest", "--product-out", "--fs-config-file", "--uid-offset", "--gid-offset")
	f.Refuse("-z and -C apply to all files", "--compress-hints")
	f.Refuse("mkimg build reads an OCI layout or archive", "--oci")
	f.Refuse("", "--block-list-file", "-m", "--zD", "--MZ", "--async-queue-limit", "--blobdev", "--clean", "--incremental",
		"--dsunit", "--fsalignblks", "--hard-dereference", "--max-extent-bytes", "--offset", "--root-xattr-isize", "--s3",
		"--ovlfs-strip", "--gzinfo", "--vmdk-desc", "--xattr-inode-digest", "--xattr-prefix", "--zfeature-bits")
	return f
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

func (j *job) setFeatures(list string) error {
	o := &j.Options
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		name, off := strings.CutPrefix(word, "^")
		switch name {
		case "fragments", "all-fragments":
			o.NoFragments = off
		case "dedupe":
			o.NoDedupe = off
		case "ztailpacking":
			j.packsTails = !off
		case "inline_data":
			o.EROFS.NoInlineData = off
		case "noinline_data":
			o.EROFS.NoInlineData = !off
		case "legacy-compress":
			o.EROFS.FullIndexes = !off
		case "xattr-name-filter":
			o.NoXattrFilter = off
		default:
			return fmt.Errorf("mkimg does not support the extended option %q", word)
		}
	}
	return nil
}

// erofsCodecs gives mkimg's name for each of mkfs.erofs's, with the default level and the levels
// that mkimg has encoders for.
var erofsCodecs = map[string]struct {
	name                      string
	usual, least, most, limit int // limit is the highest that mkfs.erofs takes
}{
	"lz4hc":      {"lz4hc", 9, 1, 12, 12},
	"lzma":       {"lzma", 6, 0, 109, 109},
	"deflate":    {"deflate", 1, 1, 9, 9},
	"libdeflate": {"deflate", 1, 1, 9, 12},
	"zstd":       {"zstd", 3, 1, 22, 22},
}

func parseEROFSCodec(text string) (string, error) {
	if text == "lz4" {
		return text, nil
	}
	if strings.Contains(text, ":") {
		return "", errors.New("an image from mkimg has one compressor")
	}
	words := strings.Split(text, ",")
	codec, ok := erofsCodecs[words[0]]
	if !ok {
		return "", fmt.Errorf("%q is none of lz4, lz4hc[,N], lzma[,N], deflate[,N], libdeflate[,N] and zstd[,N]", text)
	}
	level := codec.usual
	for _, word := range words[1:] {
		value := strings.TrimPrefix(word, "level=")
		if name, _, other := strings.Cut(value, "="); other {
			return "", fmt.Errorf("mkimg does not support %s=", name)
		}
		var err error
		if level, err = cflag.ParseInt(value, 0, codec.limit); err != nil {
			return "", err
		}
	}
	if level < codec.least {
		level = codec.usual
	}
	return codec.name + ":" + strconv.Itoa(min(level, codec.most)), nil
}

func codecName(compression string) string {
	name, _, _ := strings.Cut(compression, ":")
	return name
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
