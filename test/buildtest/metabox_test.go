package buildtest

import (
	"fmt"
	"strings"
	"testing"

	"github.com/mkimg/mkimg"
	"github.com/mkimg/mkimg/test/imagetest"
)

// The shared xattrs start the metabox, and nids count from there however long they are.
func TestMetaboxWithBlocksOfSharedXattrs(t *testing.T) {
	imagetest.RequireKernel(t)
	tree := treeOf()
	for i := range 200 {
		value := fmt.Sprint(i/2, strings.Repeat("v", 100))
		tree.Files = append(tree.Files, withXattrs(regular(fmt.Sprint("/", i), nil), map[string]string{"user.a": value}))
	}
	archive, want := tree.Tar(t)
	image, _ := build(t, mkimg.Options{Format: mkimg.EROFS, Kernel: linux(6, 17)}, archive)
	judge(t, mkimg.EROFS, image, want)
}
