package rules

import (
	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/build/android"
	"github.com/mkimg/mkimg/xattr"
)

// androidRule gives each path the owner, mode and capabilities that one of Android's tables has for it.
type androidRule struct {
	table   android.Table // nil if there is none
	inputs  []string
	warning string
}

// readAndroid prefers the canned table, as Android's build gives mkfs.erofs both.
func readAndroid(fsConfig, productOut string) (rule androidRule, err error) {
	switch {
	case fsConfig != "":
		file, err := textfile.Read(fsConfig, textfile.MaxListSize)
		if err != nil {
			return rule, err
		}
		table, err := android.ParseCanned(file)
		if err != nil {
			return rule, err
		}
		return androidRule{table, []string{fsConfig}, table.Sloppy}, nil
	case productOut != "":
		table, err := android.ReadRules(productOut)
		if err != nil {
			return rule, err
		}
		return androidRule{table: table, inputs: table.Paths}, nil
	default:
		return rule, nil
	}
}

func (r *Rules) applyAndroid(t *tree.Tree) error {
	if r.android.table == nil {
		return nil
	}
	if r.android.warning != "" {
		t.Warn(r.android.warning, func() string { return "" })
	}
	linked := make(map[*tree.Inode]android.Entry) // what the first name of a file gave it
	for path, n := range t.All() {
		entry, err := r.android.table.Lookup(r.config.MountPoint, path, n.IsDir())
		if err != nil {
			return err
		}
		if first, seen := linked[n]; seen {
			if first != entry {
				t.Warn("the table has other rights for a hard link than for the file's first name, which counts; Options.NoHardlinks parts them",
					func() string { return path })
			}
			continue
		}
		if n.Nlink > 1 && !n.IsDir() {
			linked[n] = entry
		}
		r.setRights(t, n, entry, path)
	}
	return nil
}

func (r *Rules) setRights(t *tree.Tree, n *tree.Inode, entry android.Entry, path string) {
	n.Mode, n.UID, n.GID, n.Implied = n.Mode.Type()|entry.Mode, entry.UID, entry.GID, false
	if acl, ok := accessACL(n); ok {
		n.Xattrs = t.Xattrs.With(n.Xattrs, xattr.Attr{Name: xattr.AccessACL, Value: acl.Chmod(uint16(n.Mode)).Encode()})
	}
	switch {
	case entry.Capabilities == 0:
	case r.config.NoXattrs:
		t.Warn("Options.NoXattrs drops the capabilities that the table gives", func() string { return path })
	default:
		value := xattr.Capabilities{Permitted: entry.Capabilities, Effective: true}.Encode()
		n.Xattrs = t.Xattrs.With(n.Xattrs, xattr.Attr{Name: xattr.Capability, Value: value})
	}
}
