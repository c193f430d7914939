// Package oci reads a container image as a source. Package catalog finds the image and its layers;
// from there a layer goes through these steps, several layers at a time:
//
//	file or download ──▶ decompress ──▶ spool ──▶ parse, lowest layer first ──▶ tree
//	       └─▶ digest         └─▶ diff id
//
// Each layer is read and decoded once. No file data goes to the store before the top layer is
// parsed, because a whiteout there may remove it, and removed data must not be in the image. So
// only an image of one layer does without the spool (lone.go).
package oci
