// Package descriptors fits a build into the limit on open files, ulimit -n.
package descriptors

// The stages of a build that hold files open side by side: the scanners of a directory, the files
// that wait in the pipeline, and its workers.
const stages = 3

// reserved is for the files that a build has one or two of: its sources' roots, the image, temporary
// files and the cache.
const reserved = 8

// Share returns how many files one stage may hold open, which is at least 1.
func Share() int { return max(1, (unused()-reserved)/stages) }
