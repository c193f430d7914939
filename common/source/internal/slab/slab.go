// Package slab allocates small values many at a time, so that a million files do not cost a
// million allocations each for their inodes and their data.
package slab

// Of hands out values of one type. Its zero value is ready.
type Of[T any] struct{ free []T }

// Add returns a pointer to a copy of value.
func (s *Of[T]) Add(value T) *T {
	if len(s.free) == 0 {
		s.free = make([]T, 255) // 256 and the allocator's header would spill into its next size class
	}
	p := &s.free[0]
	*p, s.free = value, s.free[1:]
	return p
}
