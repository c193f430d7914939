// Package mapped reads a file through a memory map, and turns the faults that come with one into
// errors: a file that is cut short, a disk that fails, a read after Close.
package mapped
