//go:build !purego

package processor

const hasAssembly = true
