package decompress

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/mkimg/mkimg/common/internal/codecs/codectest"
)

// plainCommands write each format once.
var plainCommands = []string{"gzip", "zstd", "xz -0", "bzip2 -1", "lz4", "lzip -0", "lzop", "xz -0 --format=lzma", "lz4 -l", "compress -f"}

var otherCommands = []string{
	"gzip -1 -n", "gzip --rsyncable",
	"zstd --no-check --no-content-size", "zstd --long=27 --no-content-size", "pzstd -q -1",
	"xz -0 -Cnone", "xz -0 -Ccrc32 --block-size=50001", "xz -0 -Csha256 -T2 --block-size=50001",
	"xz --x86 --lzma2=preset=0", "xz --x86=start=4097 --lzma2=preset=0,lc=0,lp=4,pb=4,dict=4k -T2 --block-size=99999",
	"xz --delta --lzma2=preset=0", "xz --delta=dist=256 --armthumb=start=6 --powerpc=start=4096 --lzma2=preset=0",
	"xz --arm=start=8 --sparc=start=4 --ia64=start=32 --lzma2=preset=0", "xz --arm64=start=4092 --x86 --delta=dist=3 --lzma2=preset=0",
	"xz --format=lzma --lzma1=preset=0,lc=0,lp=0,pb=0,dict=5000", "xz --format=lzma --lzma1=preset=0,lc=1,lp=3,pb=4",
	"lz4 -B4 -BD -BX --content-size", "lz4 -B5 --no-frame-crc", "lz4 -B1000 -BD",
	"lzip -0 -b100k -s5000",
	"lzop -1", "lzop -7 --crc32", "lzop -F", "lzop -CC", "lzop --filter=1", "lzop --filter=5 --crc32 -CC",
	"compress -f -b10", "compress -f -b12",
}

func TestWhatTheToolsWrite(t *testing.T) {
	// The noise makes stored blocks, and LZMA2 chunks that end inside branches.
	data := slices.Concat(codectest.Mixed.Make(1, 150_000), codectest.Noise.Make(1, 270_000), codectest.Echoes.Make(1, 100_001))
	for _, command := range slices.Concat(plainCommands, otherCommands) {
		t.Run(command, func(t *testing.T) { wantContent(t, "whole", pack(t, command, data), data) })
	}
}

func TestWhatSurroundsMembers(t *testing.T) {
	const skippable = "\x5e\x2a\x4d\x18\x05\x00\x00\x00index"
	data := codectest.Text.Make(1, 3000)
	for _, command := range plainCommands {
		t.Run(command, func(t *testing.T) {
			member := pack(t, command, data)
			if got, err := unpackFrom(t, member, iotest.OneByteReader(bytes.NewReader(member)), 2); err != nil || !bytes.Equal(got, data) {
				t.Errorf("a byte at a time: wrong data, error %v", err)
			}
			wantContent(t, "after a skippable frame", slices.Concat([]byte(skippable), member), data)
			wantContent(t, "after another format", slices.Concat(pack(t, "gzip", data), member), slices.Concat(data, data))
			if command == "compress -f" {
				return // it has no end but the input's
			}
			for _, padding := range []int{1, 2, 5, 300_000} {
				wantContent(t, "padded", slices.Concat(member, make([]byte, padding)), data)
			}
			wantContent(t, "joined", slices.Concat(member, pack(t, command, nil), member, make([]byte, 4), member, []byte(skippable)), bytes.Repeat(data, 3))
			if got, err := unpack(t, append(member, "a signature"...), 2); !errors.Is(err, ErrTrailingData) || !bytes.Equal(got, data) {
				t.Errorf("with trailing data: %d bytes, error %v", len(got), err)
			}
		})
	}
}

func TestCutsAndDamageAreNoticed(t *testing.T) {
	data := codectest.Text.Make(1, 300)
	unchecked := []string{"xz -0 --format=lzma", "lz4 -l", "compress -f"}
	for _, command := range append(plainCommands, "xz -0 -T2", "lz4 -BX --no-frame-crc") {
		t.Run(command, func(t *testing.T) {
			member := pack(t, command, data)
			for i := range member {
				workers := 1 + i%2
				_, err := unpack(t, member[:i], workers)
				if i >= headSize && command != "compress -f" && (err == nil || !strings.Contains(err.Error(), "cut short at byte")) {
					t.Errorf("a cut at %d of %d bytes gives %v", i, len(member), err)
				}
				failure := errors.New("the disk fails")
				if _, err := unpackFrom(t, member, io.MultiReader(bytes.NewReader(member[:i]), iotest.ErrReader(failure)), workers); !errors.Is(err, failure) {
					t.Errorf("a failure at %d of %d bytes gives %v", i, len(member), err)
				}
				damaged := bytes.Clone(member)
				damaged[i] ^= 1 << (i % 8)
				if got, err := unpack(t, damaged, workers); err == nil && !bytes.Equal(got, data) && !slices.Contains(unchecked, command) {
					t.Errorf("damage at %d of %d bytes changes the data in silence", i, len(member))
				}
			}
		})
	}
}
