package dropin

import (
	"crypto/rand"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/internal/base/display"
)

const mostWorkers = 1024

func (j *erofsJob) flags() flags {
	o := &j.options
	help := sets(&j.reply, erofsHelp)
	version := sets(&j.reply, fmt.Sprintf(erofsVersion, j.env.Version))
	f := flags{
		"-h": help, "--help": help, "-V": version, "--version": version,
		"--quiet":   sets(&j.quiet, true),
		"-d":        valued(j.setVerbosity),
		"--workers": number(&o.Jobs, 0, mostWorkers),

		"--tar":    {mayHaveValue, choice(&j.tar, map[string]tarMode{"": tarFull, "f": tarFull, "0": tarFull, "i": tarIndex, "1": tarIndex}).set},
		"--aufs":   sets(&j.aufs, true),
		"--sort":   choice(&o.Order, map[string]mkimg.Order{"none": mkimg.OrderSource, "path": mkimg.OrderPath}),
		"--ungzip": harmless(), "--gzip": harmless(), "--unxz": harmless(), // a tar's compression is told by its bytes

		"-b":          parsed(&o.EROFS.FSBlockSize, parseSize),
		"-C":          parsed(&o.BlockSize, parseSize),
		"--chunksize": parsed(&o.EROFS.ChunkSize, parseSize),
		"-z":          parsed(&o.Compression, parseEROFSCodec),
		"-E":          valued(j.setFeatures),
		"-x":          valued(j.setXattrTolerance),
		"-L":          text(&o.Label),
		"-U":          parsed(&o.UUID, parseUUID),

		"-T":               parsed(&j.timestamp, parseSeconds),
		"--mkfs-time":      sets(&j.mkfsTime, true),
		"--all-time":       sets(&j.mkfsTime, false),
		"--ignore-mtime":   sets(&j.ignoreMtime, true),
		"--preserve-mtime": sets(&j.ignoreMtime, false),

		"--all-root":      action(j.allRoot),
		"--force-uid":     parsed(&j.uid, parseID),
		"--force-gid":     parsed(&j.gid, parseID),
		"--exclude-path":  repeated(&j.excludePaths, func(path string) (string, error) { return path, nil }),
		"--exclude-regex": repeated(&j.excludeRegex, compileRegex),
		"--file-contexts": text(&o.FileContexts),
		"--mount-point":   text(&o.MountPoint),
	}
	f.refuse("give owners and modes to mkimg build --manifest", "--product-out", "--fs-config-file", "--uid-offset", "--gid-offset")
	f.refuse("-z and -C apply to all files", "--compress-hints")
	f.refuse("mkimg build reads an OCI layout or archive", "--oci")
	f.refuse("", "--block-list-file", "-m", "--zD", "--MZ", "--async-queue-limit", "--blobdev", "--clean", "--incremental",
		"--dsunit", "--fsalignblks", "--hard-dereference", "--max-extent-bytes", "--offset", "--root-xattr-isize", "--s3",
		"--ovlfs-strip", "--gzinfo", "--vmdk-desc", "--xattr-inode-digest", "--xattr-prefix", "--zfeature-bits")
	return f
}

func (j *erofsJob) setVerbosity(value string) error {
	level, err := parseInt(value, 0, 9)
	j.quiet = j.quiet || level == 0
	return err
}

func (j *erofsJob) setXattrTolerance(value string) error {
	tolerance, err := parseInt(value, math.MinInt32, math.MaxInt32)
	j.options.NoXattrs, j.options.XattrLayout = tolerance < 0, mkimg.XattrsAuto
	switch tolerance {
	case 0:
		j.options.XattrLayout = mkimg.XattrsShared
	case math.MaxInt32:
		j.options.XattrLayout = mkimg.XattrsInline
	}
	return err
}

func (j *erofsJob) setFeatures(list string) error {
	o := &j.options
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
		if level, err = parseInt(value, 0, codec.limit); err != nil {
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
