// Package plan predicts the size of an image, and the time to write it at a given rate, from
// samples of the source.
//
// The tree is cut into windows of about half a megabyte. Evenly spaced windows are probed with LZ4.
// Each codec then builds a real image of some of those, picked evenly from the least to the most
// compressible, and the probe scales that image up to the whole tree. A small model of the
// pipeline's backlog gives the time when compressing overlaps writing. For a short build, one more
// trial on all cores measures the cost of starting up.
package plan
