//go:build unix && !linux

package source

func widenPipe(uintptr) {}
