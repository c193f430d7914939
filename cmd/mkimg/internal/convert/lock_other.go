//go:build !unix

package convert

import "os"

func lockFile(*os.File) {}
