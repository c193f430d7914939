// Package processor tells the codecs whether their assembly can run.
package processor

import "golang.org/x/sys/cpu"

// UseAssembly chooses between each routine in assembly and its twin in Go, which gives the same
// result. Only tests change it.
var UseAssembly = hasAssembly && cpu.X86.HasAVX2 && cpu.X86.HasBMI1 && cpu.X86.HasBMI2
