// Package update works out what a device that holds one image must fetch to get another. It models
// two kinds of updater, and writes no patch.
//
//	ByBlocks       RAUC's adaptive update: the blocks of the new image that the old one has nowhere
//	ByRollingHash  rsync: the bytes of the new image that no block of the old one covers, at any offset
//
// Estimate runs both, and tells which files the bytes belong to.
package update
