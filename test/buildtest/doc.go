// Package buildtest holds the tests of whole builds, judged by the kernel and the C tools.
package buildtest
