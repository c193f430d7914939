package main

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
)

// editedFiles is how many files each kind of edit touches. They are spread evenly over the tree.
const editedFiles = 8

// eachChange passes use a copy of the tree after each of three changes.
func (s *suite) eachChange(use func(name, changedTree string) error) error {
	changed := filepath.Join(s.folder, "changed")
	for _, change := range []struct {
		name  string
		apply func(tree string) error
	}{
		{"three packages added", s.addPackages},
		{"files removed and renamed", removeAndRename},
		{"files grown, shrunk and patched", growShrinkAndPatch},
	} {
		err := runCommand("cp", "--archive", s.tree, changed)
		if err == nil {
			err = change.apply(changed)
		}
		if err == nil {
			err = use(change.name, changed)
		}
		if err := errors.Join(err, os.RemoveAll(changed)); err != nil {
			return fmt.Errorf("%s: %w", change.name, err)
		}
	}
	return nil
}

func (s *suite) addPackages(tree string) error {
	archives, _ := filepath.Glob(filepath.Join(s.packages, "*.tar")) // the pattern is well formed
	if len(archives) == 0 {
		return fmt.Errorf("-packages %q holds no tar", s.packages)
	}
	for _, archive := range archives {
		if err := runCommand("tar", "--extract", "--keep-directory-symlink", "--file", archive, "--directory", tree); err != nil {
			return err
		}
	}
	err := editFile(filepath.Join(tree, "var/lib/dpkg/status"), func(data []byte) []byte { return append(data, "Comment: changed\n"...) })
	if errors.Is(err, fs.ErrNotExist) { // not every tree is Debian's
		return nil
	}
	return err
}

func removeAndRename(tree string) error {
	// The new name sorts first in its folder, so the data moves.
	rename := func(path string) error {
		return os.Rename(path, filepath.Join(filepath.Dir(path), "0-"+filepath.Base(path)))
	}
	return editSpread(tree, os.Remove, rename)
}

func growShrinkAndPatch(tree string) error {
	with := func(edit func([]byte) []byte) func(string) error {
		return func(path string) error { return editFile(path, edit) }
	}
	return editSpread(tree,
		with(func(data []byte) []byte { return append(data, data[:len(data)/10]...) }),
		with(func(data []byte) []byte { return data[:len(data)*9/10] }),
		with(func(data []byte) []byte { data[len(data)/2]++; return data }))
}

// editSpread applies the edits in turns, to files at even steps from the tree's first to its last.
func editSpread(tree string, edits ...func(path string) error) error {
	const smallest = 1000
	var files []string
	err := filepath.WalkDir(tree, func(path string, entry fs.DirEntry, err error) error {
		if err != nil || !entry.Type().IsRegular() {
			return err
		}
		info, err := entry.Info()
		if err == nil && info.Size() >= smallest {
			files = append(files, path)
		}
		return err
	})
	count := editedFiles * len(edits)
	if err == nil && len(files) < count {
		err = fmt.Errorf("%s has fewer than %d files to edit", tree, count)
	}
	for i := 0; i < count && err == nil; i++ {
		err = edits[i%len(edits)](files[i*(len(files)-1)/(count-1)])
	}
	return err
}

func editFile(path string, edit func([]byte) []byte) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	return os.WriteFile(path, edit(data), 0) // it exists, and keeps its mode
}

func runCommand(args ...string) error {
	if output, err := exec.Command(args[0], args[1:]...).CombinedOutput(); err != nil {
		return fmt.Errorf("%q: %w\n%s", args, err, output)
	}
	return nil
}
