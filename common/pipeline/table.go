package pipeline

const tablePage = 1 << 12

// table is a list that grows without copying, so a million records never exist twice.
type table[T any] struct {
	pages [][]T
	count int
}

func (t *table[T]) add(record T) int {
	if t.count%tablePage == 0 {
		t.pages = append(t.pages, make([]T, tablePage))
	}
	*t.at(t.count) = record
	t.count++
	return t.count - 1
}

func (t *table[T]) at(i int) *T { return &t.pages[i/tablePage][i%tablePage] }
