// Package tally gathers warnings by kind, so that a million files with one fault make one line.
package tally

// Kinds keeps one Record for each message, in order of first occurrence. The zero value is empty.
// It is not safe for concurrent use.
type Kinds[Record any] struct {
	records []Record
	index   map[string]int
}

// Of returns the record of a message, which is valid until the next call. A new one is zero.
func (k *Kinds[Record]) Of(message string) (record *Record, isNew bool) {
	i, known := k.index[message]
	if !known {
		if k.index == nil {
			k.index = make(map[string]int)
		}
		i = len(k.records)
		k.index[message], k.records = i, append(k.records, *new(Record))
	}
	return &k.records[i], !known
}

// Fits reports whether there are at most limit kinds even with that of message.
func (k *Kinds[Record]) Fits(message string, limit int) bool {
	_, known := k.index[message]
	return known || len(k.records) < limit
}

// Records returns the record of every kind.
func (k *Kinds[Record]) Records() []Record { return k.records }
