package mount

import "github.com/mkimg/mkimg/common/lookup"

type reader struct{ turns chan struct{} }

func newReader(workers int) *reader { return &reader{make(chan struct{}, max(workers, 1))} }

func (r *reader) read(_ *lookup.Node, data *lookup.Data, p []byte, offset int64) error {
	r.turns <- struct{}{}
	defer func() { <-r.turns }()
	_, err := data.ReadAt(p, offset)
	return err
}
