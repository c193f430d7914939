package rules

import (
	"fmt"
	"io"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/common/tree"
	"github.com/mkimg/mkimg/internal/mtree"
	"github.com/mkimg/mkimg/xattr"
)

// ruleCase is a tree, the rules for it, and what must come of them.
type ruleCase struct {
	source string            // a manifest that makes the tree
	files  map[string]string // regular files with data, added to it
	config Config            // Manifest and FileContexts hold text, not paths

	want     []string // paths as describe gives them, or "PATH missing"
	warnings []string // a part of each
	err      string
}

func runCases(t *testing.T, cases map[string]ruleCase) {
	t.Helper()
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			tr, err := c.run(t)
			if err != nil || c.err != "" {
				if err == nil || c.err == "" || !strings.Contains(err.Error(), c.err) {
					t.Fatalf("got the error %v, want %q", err, c.err)
				}
				return
			}
			for _, want := range c.want {
				if got := describe(tr, strings.Fields(want)[0]); got != want {
					t.Errorf("\n got %s\nwant %s", got, want)
				}
			}
			warnings := tr.Warnings()
			if len(warnings) != len(c.warnings) {
				t.Fatalf("got the warnings %q, want %q", warnings, c.warnings)
			}
			for i, want := range c.warnings {
				if !strings.Contains(warnings[i].String(), want) {
					t.Errorf("got the warning %q, want %q", warnings[i], want)
				}
			}
		})
	}
}

func (c ruleCase) run(t *testing.T) (*tree.Tree, error) {
	t.Helper()
	tr, store := tree.New(), memoryStore{}
	maker, err := New(Config{ManifestText: c.source})
	if err == nil {
		err = maker.Apply(t.Context(), tr, store, nil)
	}
	if err != nil {
		t.Fatal(err)
	}
	tr = &tree.Tree{Root: tr.Root} // without the warnings so far

	if c.config.Manifest != "" {
		c.config.Manifest = writeFile(t, "manifest", c.config.Manifest)
	}
	if c.config.FileContexts != "" && c.config.FileContexts != autoContexts {
		c.config.FileContexts = writeFile(t, "file_contexts", c.config.FileContexts)
	}
	r, err := New(c.config)
	if err != nil {
		return nil, err
	}
	kept := make(map[tree.DataID]tree.Content)
	for name, data := range c.files {
		dir, _ := (&editor{rules: maker, tree: tr, giveOwner: func(*tree.Inode) {}}).directory(path.Dir(name))
		id, _ := store.AddContent(0, textContent(data))
		dir.SetChild(path.Base(name), &tree.Inode{Mode: tree.Regular | 0o644, Size: int64(len(data)), Data: id})
		if keep := r.KeepFunc(); keep != nil && keep(name) {
			kept[id] = store[id]
		}
	}
	return tr, r.Apply(t.Context(), tr, store, kept)
}

func writeFile(t *testing.T, name, text string) string {
	t.Helper()
	name = filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(name, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return name
}

// describe gives a path's type, mode and owner, and whatever else it has.
func describe(tr *tree.Tree, name string) string {
	n, _ := tr.Resolve(name, false)
	if n == nil {
		return name + " missing"
	}
	text := fmt.Sprintf("%s %s %o %d:%d", name, mtree.TypeName(n.Mode), n.Mode&tree.PermMask, n.UID, n.GID)
	add := func(has bool, more string) {
		if has {
			text += " " + more
		}
	}
	add(n.Size > 0, fmt.Sprint("size=", n.Size))
	add(n.Mtime != tree.Time{}, fmt.Sprintf("time=%d.%d", n.Mtime.Sec, n.Mtime.Nsec))
	add(n.Device != 0, fmt.Sprintf("%d,%d", n.Device.Major(), n.Device.Minor()))
	add(n.Target() != "", "->"+n.Target())
	add(!n.IsDir() && n.Nlink > 1, fmt.Sprint("links=", n.Nlink))
	for _, attr := range n.Xattrs.Attrs() {
		if caps, err := xattr.DecodeCapabilities(attr.Value); err == nil {
			add(true, caps.String())
		} else if acl, err := xattr.DecodeACL(attr.Value); err == nil {
			add(true, acl.String())
		} else if label, ok := strings.CutSuffix(attr.Value, "\x00"); ok && attr.Name == xattr.SELinux {
			add(true, label)
		} else {
			add(true, attr.Name+"="+attr.Value)
		}
	}
	return text
}

type textContent string

func (c textContent) Open() (io.ReadCloser, error) {
	return io.NopCloser(strings.NewReader(string(c))), nil
}

type memoryStore map[tree.DataID]tree.Content

func (s memoryStore) AddContent(_ int64, c tree.Content) (tree.DataID, error) {
	id := tree.DataID(len(s) + 1)
	s[id] = c
	return id, nil
}

func (s memoryStore) AddStream(size int64, r io.Reader) (tree.DataID, error) {
	data := make([]byte, size)
	if _, err := io.ReadFull(r, data); err != nil {
		return 0, err
	}
	return s.AddContent(size, textContent(data))
}
