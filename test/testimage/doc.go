// Package testimage builds small images in memory for the tests of reading, and damages them in
// exact ways.
package testimage
