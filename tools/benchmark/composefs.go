package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// composefsTable fills an empty object store, and then one that has everything.
func (s *suite) composefsTable() error {
	ourImage, theirImage := filepath.Join(s.folder, "ours.cfs"), filepath.Join(s.folder, "theirs.cfs")
	ourStore, theirStore := filepath.Join(s.folder, "our-objects"), filepath.Join(s.folder, "their-objects")
	defer os.RemoveAll(ourStore)
	defer os.RemoveAll(theirStore)
	// A job removes its image before each run.
	ours := job{args: []string{s.mkimg, "build", "--objects", ourStore, "-o", ourImage, s.tree}, image: ourStore}
	theirs := job{args: []string{"mkcomposefs", "--digest-store=" + theirStore, s.tree, theirImage}, image: theirStore}
	printHeader("composefs, into a store that is", "seconds", "mkcomposefs", "ratio", "memory MiB", "mkcomposefs")
	for _, store := range []string{"empty", "full"} {
		f, err := s.interleave(ours, theirs)
		if err != nil {
			return err
		}
		fmt.Printf("| %s | %.2f | %.2f | **%.2f** | %.0f | %.0f |\n", store, f[0].seconds, f[1].seconds, f[0].seconds/f[1].seconds, f[0].memory, f[1].memory)
		ours.image, theirs.image = ourImage, theirImage
	}
	ourBytes, ourErr := os.ReadFile(ourImage)
	theirBytes, theirErr := os.ReadFile(theirImage)
	if !bytes.Equal(ourBytes, theirBytes) {
		return errors.New("the two composefs images differ")
	}
	return errors.Join(ourErr, theirErr)
}
