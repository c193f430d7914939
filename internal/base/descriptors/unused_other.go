//go:build !unix

package descriptors

import "math"

func unused() int { return math.MaxInt32 }
