package main

import (
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/lookup"
	"github.com/mkimg/mkimg/internal/base/display"
	"github.com/mkimg/mkimg/internal/read/sealed"
	"github.com/mkimg/mkimg/internal/read/verify"
)

const sealCategory = "Sealing:"

func sealFlags() []cli.Flag {
	text := func(name, usage string) cli.Flag {
		return &cli.StringFlag{Category: sealCategory, Name: name, Usage: usage}
	}
	return []cli.Flag{
		text("verity", "write a dm-verity tree; `WHERE` is separate, beside IMAGE under systemd's names, or append"),
		text("verity-salt", "the tree's salt in `HEX`, or - for none (default: from the content)"),
		text("sign-key", "sign the root hash with the RSA or ECDSA key in the PEM `FILE`"),
		text("sign-cert", "the `FILE` with that key's certificate"),
	}
}

func setVerity(c *cli.Context, o *mkimg.VerityOptions) error {
	// A shell variable that was never set must not give an unsigned image.
	for _, flag := range sealFlags() {
		name := flag.Names()[0]
		if c.IsSet(name) && c.String(name) == "" {
			return usagef("--%s: the value is empty", name)
		}
		if c.IsSet(name) && !c.IsSet("verity") {
			return usagef("--%s needs --verity separate or --verity append", name)
		}
	}
	if c.IsSet("sign-key") != c.IsSet("sign-cert") {
		return usagef("--sign-key and --sign-cert go together")
	}
	o.Placement, o.SignKey, o.SignCert = mkimg.VerityPlacement(c.String("verity")), c.String("sign-key"), c.String("sign-cert")
	return parseFlag(c, "verity-salt", &o.Salt, parseSalt)
}

func parseSalt(text string) ([]byte, error) {
	if text == "-" {
		return []byte{}, nil
	}
	return parseHex(text)
}

func parseHex(text string) ([]byte, error) {
	value, err := hex.DecodeString(strings.TrimSpace(text))
	if err != nil || len(value) == 0 {
		return nil, errors.New("the value is not pairs of hex digits")
	}
	return value, nil
}

// sealLines are the build summary's.
func sealLines(s *mkimg.Seal) []string {
	if s == nil {
		return nil
	}
	lines := []string{"root hash:   " + s.RootHash, fmt.Sprint("hash offset: ", s.HashOffset), "table:       " + s.VerityTable}
	if len(s.SideFiles) > 0 {
		lines = append(lines, "side files:  "+strings.Join(s.SideFiles, " "))
	}
	return lines
}

func rootHashFlags() []cli.Flag {
	return []cli.Flag{
		&cli.StringFlag{Name: "root-hash", Usage: "also check the dm-verity tree and every block against this root hash, in `HEX`"},
		&cli.StringFlag{Name: "hash-tree", Usage: "the `FILE` or device with that tree", DefaultText: "after IMAGE, or IMAGE.verity"},
	}
}

// rootHash returns nil without --root-hash.
func rootHash(c *cli.Context) (root []byte, err error) {
	const shortestDigest = 20 // SHA-1's
	if c.IsSet("hash-tree") && !c.IsSet("root-hash") {
		return nil, usagef("--hash-tree needs --root-hash")
	}
	err = parseFlag(c, "root-hash", &root, parseHex)
	if root != nil && len(root) < shortestDigest {
		return nil, usagef("--root-hash: %s are too few; a SHA-256 hash has 64", display.Count(2*len(root), "digit", "digits"))
	}
	return root, err
}

// sealReport is the outcome of --root-hash.
type sealReport struct {
	OK       bool             `json:"ok"`
	BadBlock *sealed.BadBlock `json:"bad_block,omitempty"`
	problem  error
}

// checkSeal returns nil if root is. img is nil if the image does not open.
func checkSeal(c *cli.Context, path string, img *lookup.Image, root []byte) *sealReport {
	if root == nil {
		return nil
	}
	seal, err := sealed.Open(c.Context, sealed.Subject{Path: path, TreePath: c.String("hash-tree"), Image: img, Offset: sizeOf(c, "offset")})
	if err == nil {
		defer seal.Close()
		err = seal.Check(c.Context, root, workers(c))
	}
	bad, _ := errors.AsType[*sealed.BadBlock](err)
	return &sealReport{err == nil, bad, err}
}

// addTo puts a failure before the other problems, of which it is the likely cause.
func (s *sealReport) addTo(r *verify.Report) {
	if s != nil && !s.OK {
		r.Problems = append([]verify.Finding{{Message: "dm-verity: " + s.problem.Error()}}, r.Problems...)
		r.ProblemCount++
	}
}
