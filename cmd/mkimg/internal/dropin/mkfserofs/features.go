package mkfserofs

import (
	"fmt"
	"strings"

	"github.com/mkimg/mkimg/cmd/mkimg/internal/dropin/cflag"
)

// features are the options, most of them of -E, that only mean something together with other flags.
type features struct {
	fragments, allFragments     bool
	packedCluster               int // the pcluster size of the packed inode, or 0
	dedupe                      bool
	inlinesTails                bool // ztailpacking
	wideAddresses               bool // 48bit
	metabox, compressesListings bool // -m and --zD
	metaboxCodec                string
	xattrPrefixes               bool
}

func (j *job) setFeatures(list string) error {
	for word := range strings.FieldsFuncSeq(list, func(r rune) bool { return r == ',' }) {
		assignment, off := strings.CutPrefix(word, "^")
		name, value, _ := strings.Cut(assignment, "=")
		if err := j.setFeature(name, value, !off); err != nil {
			return fmt.Errorf("%q: %w", word, err)
		}
	}
	return nil
}

// featureBits lists the features that --zfeature-bits turns on or off, from bit 0 up.
var featureBits = []string{"legacy-compress", "ztailpacking", "fragments", "all-fragments", "dedupe", "fragdedupe", "48bit", "dot-omitted"}

func (j *job) setFeatureBits(text string) error {
	bits, err := cflag.ParseInt(text, 0, 1<<len(featureBits)-1)
	for i, name := range featureBits {
		if on := bits>>i&1 == 1; err == nil && (on || name != "dot-omitted") {
			err = j.setFeature(name, "", on)
		}
	}
	return err
}

func (j *job) setFeature(name, value string, on bool) (err error) {
	o := &j.Options
	switches := map[string]*bool{
		"fragments": &j.fragments, "all-fragments": &j.allFragments, "dedupe": &j.dedupe, "ztailpacking": &j.inlinesTails,
		"48bit": &j.wideAddresses, "noinline_data": &o.EROFS.NoInlineData, "legacy-compress": &o.EROFS.FullIndexes,
		"force-inode-extended": &o.EROFS.ExtendedInodes, "force-chunk-indexes": &o.EROFS.ChunkIndexes, "nosbcrc": &o.EROFS.NoChecksum,
		// mkimg takes the compact form wherever an inode fits it, so what is left of this is the time.
		"force-inode-compact": &j.ignoreMtime,
	}
	inverted := map[string]*bool{
		"inline_data": &o.EROFS.NoInlineData, "xattr-name-filter": &o.NoXattrFilter,
		"force-inode-blockmap": &o.EROFS.ChunkIndexes,
	}
	switch {
	case value != "" && strings.HasSuffix(name, "fragments"):
		j.packedCluster, err = cflag.ParseSize(value)
	case name == "fragdedupe" && (value == "inode" || value == "full"):
	case value != "":
		return fmt.Errorf("%s does not take this value", name)
	}
	switch {
	case switches[name] != nil:
		*switches[name] = on
	case inverted[name] != nil:
		*inverted[name] = !on
	case name == "fragdedupe": // mkfs.erofs 1.9 shares equal fragments whatever this says
	default:
		return fmt.Errorf("mkimg does not support the extended option %s", name)
	}
	return err
}
