//go:build unix && !linux

package tarball

func widenPipe(uintptr) {}
