// Package load is what all kinds of source share: it puts their entries into one tree, within the
// limits, and decides when their file data goes to the store.
//
// A source that walks a tree, such as a directory or an image, knows each entry's parent. It calls
// the Loader's Place and AddContent. A source whose entries name their own paths, such as a tar,
// hands each Member to a Builder, which makes missing directories, follows symlinks inside the
// tree, ties hard links to their targets and acts on whiteouts.
//
// Nothing here is safe for concurrent use.
package load
