//go:build !linux

package main

import (
	"math"
	"os"
)

func forgetOwnPeak() error { return nil }

func peakMemory(*os.ProcessState) float64 { return math.NaN() }
