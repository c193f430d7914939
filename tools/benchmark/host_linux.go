package main

import (
	"os"
	"runtime/debug"
	"syscall"
)

// forgetOwnPeak must come before a program starts, or Linux counts this process's peak as that program's.
func forgetOwnPeak() error {
	const resetPeak = "5"
	debug.FreeOSMemory()
	return os.WriteFile("/proc/self/clear_refs", []byte(resetPeak), 0)
}

func peakMemory(state *os.ProcessState) float64 {
	return float64(state.SysUsage().(*syscall.Rusage).Maxrss) * 1024 / mebibyte
}
