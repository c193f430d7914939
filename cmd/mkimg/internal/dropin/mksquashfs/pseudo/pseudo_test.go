package pseudo

import (
	"errors"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/build/outfile"
	"github.com/mkimg/mkimg/xattr"
)

// FuzzFile wants a sound tree from each file of definitions that is accepted.
func FuzzFile(f *testing.F) {
	f.Add("new/b b 640 1 2 8 300\nnew D 99 2750 3 4\nnew/l s 0 5 6 ../a b\nh L new/b\nnew x user.t=0ta\\000b\nnew m 1 1 1\n")
	f.Add("\"a b\" i 600 0 0 \\\nf\r\nd/r R 0 644 0 0 2 1 0\n#\n" + dataMarker + "data")
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, text string) {
		newScratch := func() (*outfile.Scratch, error) {
			scratch, err := outfile.NewScratch(dir)
			if err == nil {
				t.Cleanup(func() { _ = scratch.Close() })
			}
			return scratch, err
		}
		set := Set{Warn: func(string) {}}
		set.Default, _ = ParseDefault("d 755 0 0")
		if set.AddFile("file", strings.NewReader(text), newScratch) != nil {
			return
		}
		store, refused := source.NewDeferredStore(nil), errors.New("not in this test")
		defer store.Close()
		target := &Target{
			Tree: tree.New(), Store: store, NoSource: true,
			HostFile:   func(string, bool) (*tree.Inode, error) { return nil, refused },
			NewScratch: func() (*outfile.Scratch, error) { return nil, refused }, // so no command starts
			Defined:    map[*tree.Inode]bool{}, Undated: map[*tree.Inode]bool{}, Xattrs: map[*tree.Inode][]xattr.Attr{},
		}
		set.ApplyToRoot(target)
		if set.Apply(t.Context(), target) != nil {
			return
		}
		for path, n := range target.Tree.All() {
			if n.Mode.Type() == 0 || (n.Size > 0) != (n.Data != tree.NoData) || !n.IsDir() && len(n.Entries()) > 0 {
				t.Errorf("%q is %+v", path, n)
			}
		}
	})
}
