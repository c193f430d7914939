package buildtest

import (
	"bytes"
	"encoding/hex"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/internal/read/sealed"
	"github.com/mkimg/mkimg/test/imagetest"
)

func checkSeal(t *testing.T, image string, offset int64, rootHash string) error {
	subject := sealed.Subject{Path: image, Offset: offset}
	if img, err := mkimg.Open(image, mkimg.OpenOptions{Offset: offset}); err == nil {
		defer img.Close()
		subject.Image = img
	}
	seal, err := sealed.Open(t.Context(), subject)
	if err != nil {
		return err
	}
	defer seal.Close()
	return seal.Check(t.Context(), must(hex.DecodeString(rootHash)), 2)
}

func TestSealCoversEveryByteAndNamesTheFiles(t *testing.T) {
	entries := []source.Entry{{Path: "/first", Data: noise(1, 300_000)}, {Path: "/second", Data: noise(2, 300_000)}, {Path: "/text", Data: prose(3, 5000)}}
	for name, options := range map[string]mkimg.Options{
		"erofs":             {Format: mkimg.EROFS},
		"small blocks":      {Format: mkimg.EROFS, Compression: "none", EROFS: mkimg.EROFSOptions{FSBlockSize: 512}},
		"squashfs":          {Format: mkimg.SquashFS},
		"unpadded, shifted": {Format: mkimg.SquashFS, SquashFS: mkimg.SquashFSOptions{NoPadding: true, Offset: 10_001}},
	} {
		for _, options.Verity.Placement = range []mkimg.VerityPlacement{mkimg.VeritySeparate, mkimg.VerityAppend} {
			t.Run(name+"/"+string(options.Verity.Placement), func(t *testing.T) {
				image, result := buildSource(t, options, source.Entries(entries...))
				sound, offset := must(os.ReadFile(image)), options.SquashFS.Offset
				if err := checkSeal(t, image, offset, result.RootHash); err != nil || len(sound)%4096 != 0 {
					t.Fatalf("%d bytes: %v", len(sound), err)
				}
				dataEnd := len(sound)
				if result.HashOffset > 0 {
					dataEnd = int(result.HashOffset)
				}
				inSecond := bytes.Index(sound, entries[1].Data[100_000:100_016])
				for _, at := range []int{0, int(offset) + 1024, inSecond, dataEnd - 1} {
					damaged := slices.Clone(sound)
					damaged[at] ^= 1
					must(0, os.WriteFile(image, damaged, 0o600))
					err := checkSeal(t, image, offset, result.RootHash)
					bad, _ := errors.AsType[*sealed.BadBlock](err)
					if bad == nil || bad.Block != int64(at/result.VerityBlockSize) || at == inSecond && !slices.Equal(bad.Files, []string{"/second"}) {
						t.Errorf("with byte %d changed: %v", at, err)
					}
				}
				must(0, os.WriteFile(image, append(slices.Clone(sound), 1), 0o600))
				if checkSeal(t, image, offset, result.RootHash) == nil {
					t.Error("a byte after the end passes")
				}

				must(0, os.WriteFile(image, sound, 0o600))
				tree := image
				if result.HashOffset == 0 {
					tree = result.SideFiles[0]
				}
				imagetest.Run(t, "veritysetup", "verify", fmt.Sprint("--hash-offset=", result.HashOffset), image, tree, result.RootHash)
			})
		}
	}
}

func TestReleasedSealsHold(t *testing.T) {
	for _, name := range []string{"separate.squashfs", "append.erofs"} {
		image := filepath.Join(released, "1-sealed", name)
		if err := checkSeal(t, image, 0, string(must(os.ReadFile(image+".roothash")))); err != nil {
			t.Errorf("%s: %v", name, err)
		}
		img := must(mkimg.Open(image, mkimg.OpenOptions{}))
		if text := must(img.ReadFile("motd")); string(text) != "sealed\n" {
			t.Errorf("%s holds %q", name, text)
		}
		must(0, img.Close())
		imagetest.Run(t, "openssl", "smime", "-verify", "-noverify", "-binary", "-inform", "der", "-in", image+".roothash.p7s",
			"-content", image+".roothash", "-certfile", filepath.Join(released, "1-sealed", "signer.crt"))
	}
}
