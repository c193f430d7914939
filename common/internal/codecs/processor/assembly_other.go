//go:build !amd64 || purego

package processor

const hasAssembly = false
