// Package cmdline is what the command needs beyond its flag library: flags in any place and in
// clusters such as -lR, help that fits 80 columns, the manual page and the shells' completions.
// All of it is derived from the commands' own definitions.
package cmdline
