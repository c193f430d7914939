//go:build !amd64 || purego

package match

// UseAssembly is false where there is none.
var UseAssembly = false

func linkGroups(_, _ []uint32, _ []byte, _ *gramHash, _ uint32) (done int) { return 0 }
