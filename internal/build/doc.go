// Package build holds the steps of a build. The root package checks a caller's options and hands
// over a Job; job.go then reads from top to bottom as the build runs:
//
//	create the output    a temporary file, so that the earlier image stays until the end
//	load the sources     entries go into the tree, and file data into the pipeline
//	apply the rules      excludes, owners, the manifest, labels, times
//	order the data       only if the data must wait for the whole tree
//	finish the image     the format's writer adds the metadata and the superblock
//	find the needs       the kernel version and options, read back from the image
//	seal                 a dm-verity tree, if one is wanted
//	commit the output    the image and its side files take their names
//
// hinted.go, composefs.go and tarindex.go each stand in for the steps from loading to finishing.
package build
