package codectest

import "testing"

// WithAndWithout runs test as useAssembly stands, and then without assembly if it had that.
func WithAndWithout(t *testing.T, useAssembly *bool, test func(*testing.T)) {
	if *useAssembly {
		t.Run("assembly", test)
		*useAssembly = false
		defer func() { *useAssembly = true }()
	}
	t.Run("Go", test)
}
