// Package layouts holds dumps of small images as text goldens: every structure with its offset, its
// fields and their values. They are in testdata, and are meant to be read: to learn the formats, and
// to see as a diff what a change did to a layout. docs/walkthrough.md is made of two of them.
//
// The code that dumps shares nothing with the readers, and fails on any byte that it cannot account
// for. After a change that is meant, rewrite the goldens and the walkthrough with
//
//	go test ./test/layouts -update
package layouts
