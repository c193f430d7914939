package rules

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/base/accounts"
	"github.com/mkimg/mkimg/internal/base/linux"
	"github.com/mkimg/mkimg/internal/base/textfile"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

// manifest is a parsed manifest whose records make sense apart from any tree.
type manifest struct {
	*mtree.Manifest
	name string
	// inline marks the text that a program made for this build. It may replace what is excluded.
	inline bool
}

func readManifests(path, text string) ([]*manifest, error) {
	var manifests []*manifest
	add := func(file *textfile.File, err error) error {
		if err != nil {
			return err
		}
		m, err := parseManifest(file)
		manifests = append(manifests, m)
		return err
	}
	if path != "" {
		if err := add(textfile.Read(path, mtree.MaxSize)); err != nil {
			return nil, err
		}
	}
	if text != "" {
		if err := add(textfile.Decode("manifest", strings.NewReader(text), mtree.MaxSize)); err != nil {
			return nil, err
		}
		manifests[len(manifests)-1].inline = true
	}
	return manifests, nil
}

func parseManifest(file *textfile.File) (*manifest, error) {
	parsed, err := mtree.Parse(file)
	if err != nil {
		return nil, err
	}
	if len(parsed.Records) == 0 {
		return nil, fmt.Errorf("%s has no entries", file.Name)
	}
	m := &manifest{Manifest: parsed, name: file.Name}
	for i := range m.Records {
		if err := m.check(&m.Records[i]); err != nil {
			return nil, m.errorAt(&m.Records[i], err)
		}
	}
	return m, nil
}

func (m *manifest) errorAt(r *mtree.Record, err error) error {
	return fmt.Errorf("%s:%d: %.300q: %w", m.name, r.Line, r.Path, err)
}

// maxDepth is the limit on a path's levels, as it is in a source.
const maxDepth = 4096

func (m *manifest) check(r *mtree.Record) error {
	if strings.Count(r.Path, "/") > maxDepth {
		return fmt.Errorf("the path is deeper than the limit of %d levels", maxDepth)
	}
	for name := range strings.SplitSeq(r.Path, "/") {
		if len(name) > linux.MaxName {
			return fmt.Errorf("a name is past the limit of %d bytes", linux.MaxName)
		}
	}
	if len(r.Target) > linux.MaxPath {
		return fmt.Errorf("link= is past the limit of %d bytes", linux.MaxPath)
	}
	if r.Contents != "" {
		if info, err := os.Stat(r.Contents); err != nil {
			return fmt.Errorf("contents=: %w", err)
		} else if !info.Mode().IsRegular() {
			return errors.New("contents= must name a regular file")
		}
	}
	if r.Mode.Type() == 0 {
		r.Mode |= impliedType(r)
	}
	if m.AllXattrs {
		return nil // the values are an image's, however odd
	}
	for _, attr := range r.Xattrs {
		if attr.Name == xattr.AccessACL || attr.Name == xattr.DefaultACL {
			if _, err := xattr.DecodeACL(attr.Value); err != nil {
				return fmt.Errorf("%s: %w", attr.Name, err)
			}
		}
	}
	return nil
}

func impliedType(r *mtree.Record) tree.Mode {
	switch {
	case r.Contents != "":
		return tree.Regular
	case r.Target != "":
		return tree.Symlink
	default:
		return 0
	}
}

// needsAccounts reports whether some owner has a name and no number.
func (m *manifest) needsAccounts() bool {
	unknown := func(name string) bool { return name != "" && name != accounts.Root }
	return slices.ContainsFunc(m.Records, func(r mtree.Record) bool {
		return unknown(r.User) && !r.Has(mtree.KeyUID) || unknown(r.Group) && !r.Has(mtree.KeyGID)
	})
}
