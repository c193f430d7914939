package convert

import (
	"cmp"
	"io"
	"os"
	"path"
	"path/filepath"

	"github.com/mkimg/mkimg/internal/build/rules"
	"github.com/mkimg/mkimg/xattr/selinux"
)

// copyPolicy copies an image's own file_contexts into dir, and returns its path there. Each layer's
// build needs it, and only one layer has it.
func copyPolicy(open func(string) (io.ReadCloser, error), dir string) (string, error) {
	contexts, err := rules.PolicyPath(open)
	if err != nil {
		return "", err
	}
	// Loading it shows which files beside it count, and holds each to its limit before it is copied.
	var used []string
	_, err = selinux.Load(contexts, func(name string) (io.ReadCloser, error) {
		file, err := open(name)
		if err == nil {
			used = append(used, name)
		}
		return file, err
	})
	for i := 0; i < len(used) && err == nil; i++ {
		err = copyOut(open, used[i], filepath.Join(dir, path.Base(used[i])))
	}
	return filepath.Join(dir, path.Base(contexts)), err
}

func copyOut(open func(string) (io.ReadCloser, error), name, to string) error {
	file, err := open(name)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(file)
	return cmp.Or(err, os.WriteFile(to, data, 0o600))
}
