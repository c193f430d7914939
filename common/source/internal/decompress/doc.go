// Package decompress recognises and decodes the streams that archives and layers are wrapped in.
//
// A stream is a run of members, each in any of the formats, as joining files with cat makes it.
// Zeros and skippable frames may lie between and after them. A member is one or more parts:
//
//	input ─▶ splitter ─▶ parts ─▶ sideBySide ─▶ readAhead ─▶ the caller
//
// A part that refers to no other and whose length is known, such as a zstd frame or a block that
// a threaded xz wrote, is detached from the input and decoded on a goroutine of its own. The others
// are decoded as the input arrives. With one worker nothing is detached, and there is no goroutine.
//
// Each format has a file here for its framing. The algorithms are in common/internal/codecs, where
// the image readers use them too.
package decompress
