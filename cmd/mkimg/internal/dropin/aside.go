package dropin

import (
	"context"

	"github.com/mkimg/mkimg/common/source"
	"github.com/mkimg/mkimg/common/tree"
)

// LoadAside reads a source in the middle of a build, from Options.Edit, and returns its root. No
// rule touches what it holds, and none of it is in the image until the caller links it into t.
func (j *Job) LoadAside(ctx context.Context, t *tree.Tree, store tree.Store, s source.Source) (*tree.Inode, error) {
	j.CloseLater(s)
	root, aside := t.Root, tree.ImpliedDirectory()
	t.Root = aside
	defer func() { t.Root = root }()
	return aside, source.Load(ctx, t, store, source.LoadOptions{Jobs: j.Options.Jobs}, s)
}
