// Package expansion bounds the work that a small image can cause. Files may share blocks and xattrs
// without end, so the size of an image says nothing about the size of what it holds.
package expansion
