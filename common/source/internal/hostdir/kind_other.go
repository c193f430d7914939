//go:build unix && !linux

package hostdir

func kindOf(int) kind { return doubtful }
